"""What is made of a posterior: states in, tables out. The physics is the models'."""
