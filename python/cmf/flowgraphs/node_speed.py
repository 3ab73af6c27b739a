"""How fast whole nodes are, on recorded air, and GNU Radio's Viterbi decoder as a yardstick."""

import multiprocessing
import re
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, fec, gr

from ..blocks.base import MessageBlock, handler
from ..blocks.nodes import relay_node, user_node
from ..blocks.pdu import Pmt, is_burst
from ..blocks.remote import Mailbox
from ..blocks.sampler import SYNC
from ..blocks.tap import RecordTap
from ..channel.air import Air
from ..modem.schedule import Schedule
from ..modem.settings import Settings
from ..protocol.messages import RelayRecord, UserRecord
from ..protocol.rate_control import AUTO
from ..simulation.network import Network
from ..units import from_db
from . import interruptible

_SETTINGS = Settings(rate=1, length="long", relays=2)
_NODES = {"user": 0, "relay": 2}
_PACKET = 2000  # Samples, about what a radio hands over at once.
_VITERBI_FRAME = 4096


def viterbi_speed(seconds: float) -> float:
    """Information bits a second through ``fec.cc_decoder``, K=7 and rate 1/2."""
    frames = 64 + int(seconds * 10_000)
    soft_bits = np.random.default_rng(0).integers(256, size=16 * _VITERBI_FRAME).tolist()
    decoder = fec.cc_decoder.make(_VITERBI_FRAME, 7, 2, [109, 79], 0, -1, fec.CC_STREAMING, False)
    graph, sink = gr.top_block(), blocks.null_sink(gr.sizeof_char)
    graph.connect(
        blocks.vector_source_b(soft_bits, repeat=True),
        blocks.head(gr.sizeof_char, 2 * _VITERBI_FRAME * frames),
        fec.decoder(decoder, gr.sizeof_char, gr.sizeof_char),
        sink,
    )
    start = time.process_time()
    interruptible.run(graph)
    return sink.nitems_read(0) / (time.process_time() - start)


def node_speeds(
    rounds: int, settings: Settings = _SETTINGS, roles: Sequence[str] = tuple(_NODES)
) -> dict[str, dict[str, float]]:
    """Each node runs in a fresh process, so that its memory and start-up are its own."""
    with tempfile.TemporaryDirectory() as directory:
        _record(Path(directory), settings, rounds)
        speeds = {}
        for role in roles:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                speeds[role] = process.submit(_measure, role, Path(directory), settings).result()
        return speeds


def _record(directory: Path, settings: Settings, rounds: int) -> None:
    """What user A and relay 0 hear while both users send more than they can finish."""
    (directory / "sent").write_bytes(np.random.default_rng(0).bytes(2200 * rounds))
    snr_db = 14 + 6 * (3 if settings.rate == AUTO else float(settings.rate))
    air = Air(settings.relays, (from_db(snr_db),) * 3, shared_reference=settings.shared_reference)
    network = Network(settings, air)
    users = [network.start_user(user, directory / "sent", directory / "got") for user in range(2)]
    while air.time < rounds * network.period:
        heard = network.step()
        for role, node in _NODES.items():
            with (directory / role).open("ab") as file:
                file.write(heard[node][1].tobytes())
    for user in users:
        user.decoder.incoming.close()


def _node(role: str, directory: Path, settings: Settings) -> user_node | relay_node:
    if role == "relay":
        return relay_node(0, settings)
    return user_node(0, settings, directory / "sent", directory / "got", seed=0)


def _measure(role: str, directory: Path, settings: Settings) -> dict[str, float]:
    node, graph = _node(role, directory, settings), gr.top_block()
    ready = time.process_time()
    records: list[Any] = []
    tap, bursts = RecordTap(records.append), _SyncCatcher()
    graph.connect(blocks.file_source(gr.sizeof_gr_complex, str(directory / role)), node)
    graph.msg_connect(node, "bursts", bursts, "in")
    graph.msg_connect(node, "log", tap, "in")
    interruptible.run(graph)
    seconds = time.process_time() - ready
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    median, worst = np.percentile(_turnarounds(role, directory, settings), [50, 99])
    return {
        "samples_per_second": (directory / role).stat().st_size / gr.sizeof_gr_complex / seconds,
        "decoded_share": float(np.mean([_succeeded(record) for record in records])),
        "turnaround_median": float(median),
        "turnaround_99th": float(worst),
        "ready_seconds": ready,
        "peak_memory_bytes": 1024 * int(peak[0]),
    }


def _succeeded(record: UserRecord | RelayRecord) -> bool:
    return record.received if isinstance(record, UserRecord) else record.decoded


def _turnarounds(role: str, directory: Path, settings: Settings) -> np.ndarray:
    """For each round, the longest that the node took to be done with a packet of samples."""
    node, graph, catcher = _node(role, directory, settings), gr.top_block(), _SyncCatcher()
    source = _Pacer(np.fromfile(directory / role, np.complex64), catcher.syncs)
    graph.connect(source, node)
    graph.msg_connect(node, "bursts", catcher, "in")
    interruptible.run(graph)
    packets = -(-Schedule(settings).period // _PACKET)
    waits = source.waits[len(source.waits) % packets :]
    return np.reshape(waits, (-1, packets)).max(axis=1)


class _SyncCatcher(MessageBlock):
    def __init__(self) -> None:
        super().__init__("sync_catcher")
        self.syncs = Mailbox()
        self._listen("in", self._on_pdu)

    @handler
    def _on_pdu(self, pdu: Pmt) -> None:
        if not is_burst(pdu):
            self.syncs.put(time.perf_counter())


class _Pacer(gr.sync_block):
    """Gives a node one packet at a time, and times how long it takes over each."""

    def __init__(self, samples: np.ndarray, syncs: Mailbox) -> None:
        super().__init__("pacer", None, [np.complex64])
        self.set_output_multiple(_PACKET)
        self._samples, self._syncs = samples, syncs
        self._given_at = 0.0
        self.waits: list[float] = []

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        given = self.nitems_written(0)
        if given:
            self.waits.append(self._syncs.take("the node") - self._given_at)
        if given + _PACKET > len(self._samples):
            return int(gr.WORK_DONE)
        output_items[0][:_PACKET] = self._samples[given : given + _PACKET]
        self.add_item_tag(0, given + _PACKET - 1, SYNC, pmt.from_long(given + _PACKET))
        self._given_at = time.perf_counter()
        return _PACKET
