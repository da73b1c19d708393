"""Comparing sonde humidity with radiometers, lidar and satellites, and correcting it (Soden et al. 2004)."""
