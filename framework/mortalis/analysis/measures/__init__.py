"""Metrics of whole tables."""
