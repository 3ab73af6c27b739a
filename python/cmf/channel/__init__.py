"""Simulated channels: block fading for symbols, and the air for samples."""
