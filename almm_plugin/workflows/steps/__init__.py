"""The steps that the jobs and the array API share."""
