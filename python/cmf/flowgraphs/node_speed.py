"""How fast whole nodes are, on recorded air, and GNU Radio's Viterbi decoder as a yardstick."""

import multiprocessing
import os
import re
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, fec, gr, pdu

from ..blocks.base import MessageBlock, handler
from ..blocks.nodes import relay_node, user_node
from ..blocks.pdu import Pmt, is_burst
from ..blocks.remote import Mailbox
from ..blocks.sampler import SYNC
from ..modem.schedule import Schedule
from ..protocol.messages import RelayRecord, UserRecord
from . import interruptible
from .recorded_air import RecordedAir, Workload, record

TWO_CORES = "relay_on_two_cores"

_PACKET = 2000  # Samples, about what a radio hands over at once.
_BURST_BUFFER = 1 << 16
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
    rounds: int, workload: Workload, roles: Sequence[str], processors: Sequence[int] = ()
) -> dict[str, dict[str, float]]:
    """Time a ``user``, a ``relay`` or a ``relay_on_two_cores`` over so many rounds.

    Each runs in a fresh process, so that its memory and start-up are its own, and on the first one
    or two of ``processors``, if any are given.
    """
    with tempfile.TemporaryDirectory() as directory:
        air = record(Path(directory), workload, rounds)
        speeds = {}
        for role in roles:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                speeds[role] = process.submit(_measure, role, air, processors).result()
        return speeds


def _cores(role: str) -> int:
    return 2 if role == TWO_CORES else 1


def _node(role: str, air: RecordedAir) -> user_node | relay_node:
    if role == "user":
        return user_node(0, air.settings, air.sent_file, air.directory / "got", seed=0)
    return relay_node(air.relay, air.settings, cores=_cores(role))


def _measure(role: str, air: RecordedAir, processors: Sequence[int]) -> dict[str, float]:
    if processors:
        os.sched_setaffinity(0, processors[: _cores(role)])
    node = _node(role, air)
    ready = time.process_time()
    speeds = _throughput(node, role, air)
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    median, worst = np.percentile(_turnarounds(role, air), [50, 99])
    return speeds | {
        "turnaround_median": float(median),
        "turnaround_99th": float(worst),
        "ready_seconds": ready,
        "peak_memory_bytes": 1024 * int(peak[0]),
    }


def _throughput(node: user_node | relay_node, role: str, air: RecordedAir) -> dict[str, float]:
    """From the first steady round to the last, with the stock block that feeds a USRP sink."""
    rounds: list[tuple[int, bool, float, float]] = []

    def note(record: UserRecord | RelayRecord) -> None:
        if record.round > air.steady_round:
            good = record.received if isinstance(record, UserRecord) else record.decoded
            rounds.append((record.round, good, time.process_time(), time.perf_counter()))

    node.on_record = note
    graph = gr.top_block()
    source = blocks.file_source(gr.sizeof_gr_complex, str(air.samples_of(role)))
    source.set_min_output_buffer(0, 4 * air.settings.latency_samples)
    bursts = pdu.pdu_to_tagged_stream(gr.types.complex_t, "packet_len")
    bursts.set_min_output_buffer(0, _BURST_BUFFER)
    graph.connect(source, node)
    graph.msg_connect(node, "bursts", bursts, "pdus")
    graph.connect(bursts, blocks.null_sink(gr.sizeof_gr_complex))
    interruptible.run(graph)
    count, _, seconds, wall_seconds = np.ptp(np.array(rounds), axis=0)
    samples = count * Schedule(air.settings).period
    return {
        "samples_per_second": float(samples / seconds),
        "samples_per_wall_second": float(samples / wall_seconds),
        "decoded_share": float(np.mean([good for _, good, *_ in rounds])),
    }


def _turnarounds(role: str, air: RecordedAir) -> np.ndarray:
    """For each round, the longest that the node took to be done with a packet of samples."""
    node, graph, catcher = _node(role, air), gr.top_block(), _SyncCatcher()
    source = _Pacer(np.fromfile(air.samples_of(role), np.complex64), catcher.syncs)
    graph.connect(source, node)
    graph.msg_connect(node, "bursts", catcher, "in")
    interruptible.run(graph)
    packets = -(-Schedule(air.settings).period // _PACKET)
    waits = source.waits[air.steady_sample // _PACKET :]
    return np.reshape(waits[len(waits) % packets :], (-1, packets)).max(axis=1)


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
