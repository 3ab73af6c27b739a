"""The log of every round: its format, and the runs and totals that logs add up to."""
