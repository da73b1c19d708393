"""Objective analysis of a sounding array, constrained by the budgets of its column (Zhang et al. 2001)."""
