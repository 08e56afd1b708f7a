"""The names of columns, their units, and numbers as a person writes them."""
