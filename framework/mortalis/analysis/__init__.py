"""What can be done with a table's Dataset, one subject to a folder."""
