"""The exact solver, the back ends and matrix products."""
