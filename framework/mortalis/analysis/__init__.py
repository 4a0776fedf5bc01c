"""The one place where labels come off arrays and go back on."""
