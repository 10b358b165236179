"""The files of field spectrometers."""
