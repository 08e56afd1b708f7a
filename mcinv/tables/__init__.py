"""A laboratory file to columns in our units."""
