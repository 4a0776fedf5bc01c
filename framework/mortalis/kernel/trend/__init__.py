"""What a trend is given, and how it is run: arrays of population, year and age."""
