"""The release number, which every load, run and product records."""

__version__ = "0.1.0"
