"""Fit a curve to many populations at once."""
