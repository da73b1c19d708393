"""Ragged reductions, vertical interpolation, EOFs and robust statistics. Nothing here knows about weather."""
