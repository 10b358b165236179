"""The methods that ALMM is compared with."""
