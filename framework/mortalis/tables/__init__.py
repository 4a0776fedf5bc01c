"""The two kinds of table. Their methods are thin: the analysis layer does the work."""
