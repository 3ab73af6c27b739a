"""Schemes, selection rules, codes and channels from outside the package.

Each is a class with a ``name``, marked with `register`. Only the user says which code is loaded:
by ``--plugin``, `load`, the variable ``GR_CMF_PLUGINS``, or installing a package that has an entry
point in the group ``gr_cmf.plugins``. What a testbed file or a recording names is only looked up.
"""

from .faults import PluginError
from .loading import load
from .registry import register

__all__ = ["PluginError", "load", "register"]
