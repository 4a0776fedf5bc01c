"""Tempo models."""
