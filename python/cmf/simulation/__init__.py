"""Whole networks as plain objects, on symbols or on samples."""
