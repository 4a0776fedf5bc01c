"""What if causes change, and what larger models need from a table."""
