"""Sampling error: standard errors, draws and intervals."""
