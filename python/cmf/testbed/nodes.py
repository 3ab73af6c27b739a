"""A testbed and its nodes, as a file describes them."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from ..files import prepare_output
from ..logs import storage
from ..modem.settings import Settings
from ..protocol.computer import ATTEMPTS
from ..protocol.sources import check_readable
from ..rounds import relay_name, user_name
from .radio import RadioSetup


@dataclass(frozen=True)
class Udp:
    listen: tuple[str, int] | None = None
    send_to: tuple[str, int] | None = None
    """Without it, datagrams go to whoever sent one last."""


@dataclass(frozen=True)
class Tun:
    name: str = "cmf0"
    address: str | None = None
    """Without it, the interface is used as it has been set up."""
    mtu: int = 1500


@dataclass(frozen=True, kw_only=True)
class _NodeSetup:
    index: int
    radio: RadioSetup
    records: Path | None = None
    """A directory for the log and the recording."""
    record_samples: bool = False

    @property
    def name(self) -> str:
        raise NotImplementedError

    @property
    def log(self) -> Path | None:
        return self.records and self.records / (self.name + storage.LOG_SUFFIX)

    @property
    def recording(self) -> Path | None:
        return self.records / self.name if self.records and self.record_samples else None

    @property
    def outputs(self) -> list[Path]:
        recorded = storage.sigmf_paths(self.recording) if self.recording else ()
        return [path for path in (self.log, *recorded) if path]


@dataclass(frozen=True, kw_only=True)
class UserSetup(_NodeSetup):
    send_file: Path | None = None
    receive_file: Path | None = None
    udp: Udp | None = None
    tun: Tun | None = None
    patience: float = 60
    """Seconds of air time without progress, once the other user has been heard; 0 is for ever."""
    queue_depth: int = 64

    @property
    def name(self) -> str:
        return user_name(self.index)

    @property
    def outputs(self) -> list[Path]:
        return super().outputs + ([self.receive_file] if self.receive_file else [])


@dataclass(frozen=True, kw_only=True)
class RelaySetup(_NodeSetup):
    front_end: str = "exact"
    attempts: int = ATTEMPTS
    powers_db: tuple[float, ...] = (0, 0, 0)

    @property
    def name(self) -> str:
        return relay_name(self.index)


NodeSetup = UserSetup | RelaySetup


@dataclass(frozen=True)
class Testbed:
    settings: Settings
    nodes: dict[str, NodeSetup]

    def node(self, name: str) -> NodeSetup:
        if name not in self.nodes:
            raise InputError(f"the testbed has no node {name!r}, only {', '.join(self.nodes)}")
        return self.nodes[name]

    @property
    def frequency(self) -> float:
        return self.users[0].radio.frequency

    @property
    def users(self) -> list[UserSetup]:
        return [node for node in self.nodes.values() if isinstance(node, UserSetup)]

    @property
    def sent_files(self) -> list[Path]:
        return [user.send_file for user in self.users if user.send_file]


def prepare_files(node: NodeSetup, inputs: Iterable[Path]) -> None:
    """Refuse a file that cannot be read or written, or an output that would replace another."""
    inputs = list(inputs)
    if isinstance(node, UserSetup) and node.send_file:
        check_readable(node.send_file)
        inputs.append(node.send_file)
    if node.record_samples and not node.records:
        raise InputError("samples need a directory to go in: set records, or give --record DIR")
    places = [output.resolve() for output in node.outputs]
    for output, place in zip(node.outputs, places, strict=True):
        if places.count(place) > 1:
            raise InputError(f"{node.name} would write two things to {output}")
        prepare_output(output, inputs)
