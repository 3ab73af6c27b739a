"""Sorts logs into runs, and brings together what all the nodes logged of each round."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError
from ..protocol.frame import MAX_LAG
from ..protocol.messages import RelayRecord, UserRecord
from ..rounds import ROUND_MODULUS
from .fields import Record, node_name
from .log import LogReader
from .storage import LOG_SUFFIX

_IDENTIFYING_FACTS = ("link", "channel", "snr_db", "seed", "replay_of")


@dataclass
class Round:
    number: int
    """Counted on through wraps of the 16-bit number."""
    users: dict[int, UserRecord] = field(default_factory=dict)
    relays: dict[int, RelayRecord] = field(default_factory=dict)


@dataclass
class Run:
    """Logs of one directory that have the same settings and no node in common."""

    logs: list[LogReader] = field(default_factory=list)
    nodes: set[str] = field(default_factory=set)
    name: str = ""

    def __post_init__(self) -> None:
        self._nodes_of: dict[Path, set[str]] = {}

    @property
    def users(self) -> int:
        return sum(node.startswith("user") for node in self.nodes)

    def accepts(self, log: LogReader, nodes: set[str]) -> bool:
        first = self.logs[0]
        return (
            log.path.parent == first.path.parent
            and log.settings == first.settings
            and all(log.run.get(name) == first.run.get(name) for name in _IDENTIFYING_FACTS)
            and not nodes & self.nodes
        )

    def add(self, log: LogReader, nodes: set[str]) -> None:
        self.logs.append(log)
        self.nodes |= nodes
        self._nodes_of[log.path] = nodes

    def rounds(self) -> Iterator[Round]:
        """In order, and with only a few hundred in memory at a time."""
        firsts = [(log, head.round) for log in self.logs if (head := next(iter(log), None))]
        numbered = []
        for log, first in firsts:
            # Nodes agree on rounds only modulo 65536. When each began to log settles the rest.
            expected = firsts[0][1] + self._rounds_between(firsts[0][0], log)
            laps = round((expected - first) / ROUND_MODULUS)
            numbered.append(_numbered(log, first + laps * ROUND_MODULUS))
        waiting: dict[int, Round] = {}
        for number, record in heapq.merge(*numbered, key=lambda pair: pair[0]):
            entry = waiting.setdefault(number, Round(number))
            if isinstance(record, UserRecord):
                entry.users[record.user] = record
            else:
                entry.relays[record.relay] = record
            if len(waiting) > MAX_LAG:
                yield waiting.pop(min(waiting))
        yield from (waiting[number] for number in sorted(waiting))

    def _rounds_between(self, earlier: LogReader, later: LogReader) -> float:
        """From the first record of one log to that of another, by the hosts' clocks."""
        if earlier.settings is None or earlier.period is None:
            return 0.0
        # No node logs before the first user and the first relay are up.
        up = max(self._first_start("user"), self._first_start("relay"))
        seconds = max(later.started.timestamp(), up) - max(earlier.started.timestamp(), up)
        return seconds * earlier.settings.samp_rate / earlier.period

    def _first_start(self, kind: str) -> float:
        starts = [
            log.started.timestamp()
            for log in self.logs
            if any(node.startswith(kind) for node in self._nodes_of[log.path])
        ]
        return min(starts, default=0.0)


def _numbered(log: LogReader, number: int) -> Iterator[tuple[int, Record]]:
    """Count on from ``number``, through wraps and restarts. Records may be a little out of turn."""
    for record in log:
        number += (record.round - number + MAX_LAG) % ROUND_MODULUS - MAX_LAG
        yield number, record


def find_logs(paths: Sequence[Path]) -> list[Path]:
    """A directory stands for its logs or, if it has none, for those of the directories in it."""
    found: dict[Path, Path] = {}
    for path in paths:
        logs = [path]
        if path.is_dir():
            logs = sorted(path.glob(f"*{LOG_SUFFIX}")) or sorted(path.glob(f"*/*{LOG_SUFFIX}"))
        if not logs:
            raise InputError(f"{path} holds no log (*{LOG_SUFFIX})")
        for log in logs:
            found.setdefault(log.resolve(), log.absolute())
    return list(found.values())


def gather(paths: Sequence[Path]) -> list[Run]:
    """The runs in these logs, in the order given."""
    logs = [LogReader(path) for path in paths]
    runs: list[Run] = []
    for log in sorted(logs, key=lambda log: log.started):
        nodes = set(map(node_name, log))
        # If two runs would take it, it belongs to the one that started last before it.
        run = next((run for run in reversed(runs) if run.accepts(log, nodes)), None)
        if run is None:
            runs.append(run := Run())
        run.add(log, nodes)
    for run in runs:
        run.logs.sort(key=logs.index)
        first = run.logs[0].path
        alone = sum(other.logs[0].path.parent == first.parent for other in runs) == 1
        directory = first.parent.resolve().name
        run.name = directory if alone and len(run.logs) > 1 else f"{directory}/{first.name}"
    return sorted(runs, key=lambda run: logs.index(run.logs[0]))
