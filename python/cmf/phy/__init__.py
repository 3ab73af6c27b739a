"""OFDM bursts, their detection and their channels. docs/air-format.md describes the format."""
