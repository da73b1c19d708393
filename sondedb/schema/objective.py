"""The series of objective analyses."""
