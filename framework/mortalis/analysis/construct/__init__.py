"""Build tables from rates, counts, probabilities or survivors."""
