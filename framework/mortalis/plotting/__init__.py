"""Figures of labelled arrays. matplotlib is imported only when one is drawn."""
