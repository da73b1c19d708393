"""What an observation is: its kinds, variables and units, the batch it travels in, and what follows from it alone."""
