"""From bytes to text to cells, and from cells to numbers and labels."""
