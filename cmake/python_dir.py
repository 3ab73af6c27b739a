"""Prints where, under a prefix, to install: a directory that this Python searches, if any is."""

import site
import sys
from pathlib import Path

prefix = Path(sys.argv[1])
searched = [Path(path) for path in (*site.getsitepackages(), site.getusersitepackages())]
inside = [path for path in searched if path.is_relative_to(prefix / "lib")]
fallback = "lib/python{}.{}/site-packages".format(*sys.version_info)
print(inside[0].relative_to(prefix) if inside else fallback)
