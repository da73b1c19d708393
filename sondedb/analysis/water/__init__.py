"""Profiles of mixing ratio from precipitable water, after Lipton et al. (1983)."""
