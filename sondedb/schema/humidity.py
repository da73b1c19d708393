"""Collocations, comparisons and humidity corrections."""
