"""Credit a difference to ages and causes."""
