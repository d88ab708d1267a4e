"""Optimization under tolerances, and the check of the chosen design."""
