"""Reads the YAML files that users write, so that every fault names its line."""
