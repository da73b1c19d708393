"""`synthesize` and `retrieve`."""
