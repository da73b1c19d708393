"""EOF models of temperature and humidity profiles, after Tatarskaia et al. (1998)."""
