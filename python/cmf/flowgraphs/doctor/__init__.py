"""What ``cmf doctor`` checks: the installation, a testbed file, and one node's radio."""
