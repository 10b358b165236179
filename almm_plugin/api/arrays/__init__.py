"""Jobs on arrays, in the groups of the toolbox. They need numpy alone."""
