"""Tidy tables, and the three kinds of file that they are exported as."""

import array
import csv
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..experiments.curves import cell_text
from ..files import whole_file

Table = dict[str, np.ndarray]

_UNKNOWN = {str: "", float: math.nan}


class Rows(NamedTuple):
    """A table that can be gone through once, so that a CSV file of any length takes no memory."""

    columns: dict[str, type]
    """Of each name: str, float, int or bool. Only text and floats may be left out of a row."""
    rows: Iterable[Mapping[str, Any]]

    def cells(self) -> Iterable[list[Any]]:
        for row in self.rows:
            yield [
                _UNKNOWN[kind] if (value := row.get(name)) is None else kind(value)
                for name, kind in self.columns.items()
            ]

    def table(self) -> Table:
        stores: list[Any] = [[] if k is str else array.array("d") for k in self.columns.values()]
        for cells in self.cells():
            for store, cell in zip(stores, cells, strict=True):
                store.append(cell)
        pairs = zip(self.columns.items(), stores, strict=True)
        return {name: np.array(store, kind) for (name, kind), store in pairs}


def as_text(name: object) -> str:
    """Bytes of a file's name that are no text appear as escapes."""
    return str(name).encode(errors="backslashreplace").decode()


def _csv_cell(cell: str | float) -> str:
    if isinstance(cell, str):
        return cell_text(cell)
    return "" if math.isnan(cell) else repr(cell + 0).removesuffix(".0")


def _write_csv(path: Path, rows: Rows) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(rows.columns)
        writer.writerows(map(_csv_cell, cells) for cells in rows.cells())


def _write_npz(path: Path, rows: Rows) -> None:
    arrays: dict[str, Any] = rows.table()
    with path.open("wb") as file:
        np.savez_compressed(file, **arrays)


def _write_mat(path: Path, rows: Rows) -> None:
    """Text as cell arrays, and numbers as doubles, since MATLAB's integers round every result."""
    from scipy.io import savemat

    table = {}
    for name, column in rows.table().items():
        if rows.columns[name] is str:  # Octave cuts short any text of SciPy's that is not ASCII.
            escaped = [text.encode("ascii", "backslashreplace").decode() for text in column]
            table[name] = np.array(escaped, object).reshape(-1, 1)
        else:
            table[name] = column.astype(bool if rows.columns[name] is bool else float).reshape(
                -1, 1
            )
    with path.open("wb") as file:
        savemat(file, table, do_compression=True)


WRITERS = {".csv": _write_csv, ".npz": _write_npz, ".mat": _write_mat}


def write(path: Path, rows: Rows) -> None:
    """In the format that the name's ending gives, whole or not at all."""
    with whole_file(path) as scratch:
        WRITERS[path.suffix.lower()](scratch, rows)
