"""What ``cmf node`` runs: one node of a testbed on its radio."""
