"""What a plugin subclasses, and how mortalis finds it."""
