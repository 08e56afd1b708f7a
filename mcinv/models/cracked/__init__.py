"""What the default rock and the exponential laws share. `chain.py` is the place to start."""
