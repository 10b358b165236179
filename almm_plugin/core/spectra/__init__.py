"""Work on whole spectra: resampling, brightness, continuum and identification."""
