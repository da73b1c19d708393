"""`analyze`."""
