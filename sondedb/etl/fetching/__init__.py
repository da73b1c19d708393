"""Downloading from public archives into a cache of files, which are then loaded like any others."""
