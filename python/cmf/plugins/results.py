"""Checks on what a plugin's methods return."""

from typing import Any

import numpy as np


def unless_numbers(result: Any, shape: tuple[int, ...], kinds: str = "biuf") -> str | None:
    """For a `Check`: a description of finite numbers of that shape, unless ``result`` is such."""
    array = np.asarray(result if isinstance(result, np.ndarray | np.generic | int | float) else "")
    if array.dtype.kind in kinds and array.shape == shape and np.isfinite(array).all():
        return None
    return f"finite {'' if 'c' in kinds else 'real '}numbers of shape {shape}"
