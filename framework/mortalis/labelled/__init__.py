"""Where labels come off a table's arrays and go back on, and what a table holds."""
