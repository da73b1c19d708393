"""Datasets, products and their provenance, and a subpackage for each method."""
