"""What each column means, and its unit."""
