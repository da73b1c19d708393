"""`db`: care of the archive."""
