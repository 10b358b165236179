"""The dock and the menu. They call workflows, and hold no mathematics."""
