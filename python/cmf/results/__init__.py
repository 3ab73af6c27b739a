"""Logs, sweeps, scoreboards and recordings, read back for an analysis of your own.

A table is a dict of NumPy arrays of one length, so ``pandas.DataFrame(table)`` takes it as it is.
A number that is not known is NaN. docs/results.md lists the columns. It needs no GNU Radio.
"""

import os
from pathlib import Path

from ..logs.log import LogReader
from ..recordings.playback import Playback, open_recording
from .points import point_rows
from .rounds import round_rows
from .tables import Table

__all__ = ["read_log", "read_points", "read_recording", "read_rounds"]


def read_rounds(*paths: str | os.PathLike) -> Table:
    """One row for each round that ``cmf report`` counts, with all that the nodes logged of it.

    Args:
        *paths: Logs, directories of logs, or directories of such directories.

    Returns:
        The table. Its column ``run`` tells the runs apart.
    """
    return round_rows([Path(path) for path in paths]).table()


def read_points(*paths: str | os.PathLike) -> Table:
    """One row for each point of a sweep, a figure or a scoreboard.

    Args:
        *paths: CSV files of ``cmf sweep``, ``cmf figures`` or ``cmf compare``.

    Returns:
        The table, with the files' columns, the ``source`` of each row and its value's ``unit``.
    """
    return point_rows([Path(path) for path in paths]).table()


def read_log(path: str | os.PathLike) -> LogReader:
    """Open one log, to go through its records in little memory.

    Args:
        path: The ``.jsonl`` file.

    Returns:
        A reader with the header's ``settings``, ``run``, ``started`` and ``period``. Iterating over
        it gives each user's and relay's record, with the fields of its line as attributes.
    """
    return LogReader(Path(path))


def read_recording(path: str | os.PathLike, format: str | None = None) -> Playback:
    """Open recorded samples.

    Args:
        path: Either file of a SigMF recording, or a raw file.
        format: ``sigmf``, ``complex64`` or ``sc16``. By default the file's name tells.

    Returns:
        A playback with the recording's ``node``, ``settings``, ``samp_rate`` and ``sample_count``.
        Its ``samples()`` gives them all as complex64, at a full scale of 1. Iterating over it gives
        pairs of a time in samples and a piece that starts then.
    """
    return open_recording(Path(path), format)
