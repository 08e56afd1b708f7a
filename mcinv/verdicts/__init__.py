"""What the data do not tell, and what the model does not fit."""
