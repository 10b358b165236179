"""The parts of `unmixseries`: its scenes, one dictionary for all, the records that let it resume, and its results."""
