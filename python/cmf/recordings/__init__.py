"""Received samples as SigMF: writing them, reading them and replaying them."""
