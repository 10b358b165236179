"""Multiple Endmember Spectral Mixture Analysis."""
