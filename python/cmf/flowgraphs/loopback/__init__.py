"""What ``cmf loopback`` runs: a whole network that exchanges two files."""
