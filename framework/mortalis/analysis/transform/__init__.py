"""Select from tables, and merge their ages, causes or populations."""
