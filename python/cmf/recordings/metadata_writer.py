"""SigMF metadata that is valid JSON at every moment, and is never held in memory.

The ``sigmf`` package keeps all the annotations and writes them at the end, which a long run cannot
afford and a killed one never reaches.
"""

import io
import json
import os
from pathlib import Path
from typing import Any

from ..files import whole_file
from ..logs.storage import create, write_all

_BETWEEN = b'\n],\n"annotations": ['
_TAIL = b"\n]\n}\n"
_LEAST_ROOM = 4096
_COPY_BYTES = 1 << 16


class MetadataWriter:
    """Annotations grow at the end of the file, and captures into spaces that are left for them::

    head | captures | spaces | _BETWEEN | annotations | _TAIL
    """

    def __init__(self, path: Path, facts: dict[str, Any]) -> None:
        self._path = path
        self._file = create(path)
        self._captures = self._annotations = range(0)  # Their bytes in the file.
        self._room = 0
        self.rewrite(facts)

    def add_capture(self, capture: dict[str, Any]) -> None:
        entry = _entry(capture, first=not self._captures)
        if len(entry) > self._room:
            self.rewrite(self._facts)
        self._file.seek(self._captures.stop)
        write_all(self._file, entry)
        self._captures = _grown(self._captures, len(entry))
        self._room -= len(entry)

    def add_annotation(self, annotation: dict[str, Any]) -> None:
        entry, end = _entry(annotation, first=not self._annotations), self._annotations.stop
        # Spaces go first, so that a full disk shows before the closing brackets are overwritten.
        self._file.seek(end + len(_TAIL))
        write_all(self._file, b" " * len(entry))
        self._file.seek(end)
        write_all(self._file, entry + _TAIL)
        self._annotations = _grown(self._annotations, len(entry))

    def rewrite(self, facts: dict[str, Any], last: bool = False) -> None:
        """Replace the file with one that has this global object, and room for more captures."""
        head = f'{{\n"global": {json.dumps(facts, indent=2)},\n"captures": ['.encode()
        room = 0 if last else max(len(self._captures), _LEAST_ROOM)
        with whole_file(self._path) as scratch, scratch.open("wb") as new:
            new.write(head)
            captures = self._copy(self._captures, new)
            for start in range(0, room, _COPY_BYTES):
                new.write(b" " * min(room - start, _COPY_BYTES))
            new.write(_BETWEEN)
            annotations = self._copy(self._annotations, new)
            new.write(_TAIL)
        self._file.close()
        self._file = io.FileIO(self._path, "r+")
        self._facts, self._room = facts, room
        self._captures, self._annotations = captures, annotations

    def close(self) -> None:
        self._file.close()

    def reopen(self, facts: dict[str, Any]) -> None:
        self._file = io.FileIO(self._path, "r+")
        self.rewrite(facts)

    def _copy(self, span: range, target: io.BufferedWriter) -> range:
        first = target.tell()
        for start in span[::_COPY_BYTES]:
            target.write(os.pread(self._file.fileno(), min(span.stop - start, _COPY_BYTES), start))
        return range(first, target.tell())


def _entry(value: dict[str, Any], first: bool) -> bytes:
    return f"{'' if first else ','}\n  {json.dumps(value)}".encode()


def _grown(span: range, count: int) -> range:
    return range(span.start, span.stop + count)
