"""A similarity model of wind and temperature profiles under a jet stream, after Virtser et al."""
