"""Compute-and-forward two-way relaying."""
