"""Products as their providers deliver them. `providers.py` lists one module for each, and opens them."""
