"""Whether what was read can be right, and whether what was not read could matter."""
