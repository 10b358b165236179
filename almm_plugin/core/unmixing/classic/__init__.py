"""The methods besides ALMM: those that it is compared with, the matched filter and the angle classifier."""
