"""Life-table arithmetic on plain NumPy arrays, with age on the last axis."""
