"""The flowgraphs behind the ``cmf`` command."""
