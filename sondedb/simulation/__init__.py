"""The demo's simulated campaign. It only writes files."""
