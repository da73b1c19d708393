"""Figures (shared with the dashboard), the HTML report, and exports."""
