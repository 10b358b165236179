"""Getting at an image's pixels: sources, sampling, holes, blocks and the thread pool."""
