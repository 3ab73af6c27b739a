"""A software radio behind the real UHD."""
