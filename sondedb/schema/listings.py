"""Published lists of stations."""
