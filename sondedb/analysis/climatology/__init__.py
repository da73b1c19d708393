"""A station's climatology: statistics by period and group, completeness, trends and breaks."""
