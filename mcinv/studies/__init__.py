"""Studies of uncertainty, each made of one or more ordinary runs."""
