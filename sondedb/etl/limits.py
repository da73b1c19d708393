"""How much a file may ask for. Each limit is far above what a real file needs."""

UNPACKED_BYTES = 8 * 2**30
NESTING = 3
"""Layers of gz and zip."""
LINE_BYTES = 2**20
LEVELS = 100_000
"""In one profile."""
