"""One sample, many at once, and a whole run."""
