"""`radiance`, `compare` and `correct`."""
