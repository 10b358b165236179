"""The interface that every unmixing method has, and the methods."""
