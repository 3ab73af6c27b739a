"""Testbed files, and the checks on a testbed."""
