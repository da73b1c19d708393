"""Thermodynamics, wind, sun and radiance, on arrays in hPa, m, K, % over water and m/s."""
