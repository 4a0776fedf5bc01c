"""Fit laws of mortality, and make tables with them."""
