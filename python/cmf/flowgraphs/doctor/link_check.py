"""What one node's radio hears of the others."""

import contextlib

from gnuradio import gr

from ...blocks.nodes import relay_node, user_node
from ...modem.schedule import Schedule
from ...modem.settings import Settings
from ...report.gain_advice import Reading
from ...testbed.nodes import NodeSetup, RelaySetup
from ..usrp import Transceiver
from .watching import run_watched

_ROUNDS = 250
_JOINING_LATENCIES = 10


class _Enough(Exception):
    pass


def listen(transceiver: Transceiver, node: NodeSetup, settings: Settings, send: bool) -> Reading:
    """Stand in for a node for some hundred rounds. A relay that may ``send`` takes part.

    A user never does, since it would acknowledge bytes that it does not keep.
    """
    radio, graph = node.radio, gr.top_block("doctor")
    block: user_node | relay_node
    if isinstance(node, RelaySetup):
        block = relay_node(
            node.index,
            settings,
            powers_db=node.powers_db,
            back_off_db=radio.back_off_db,
            tx_advance=radio.tx_advance,
        )
    else:
        block = user_node(node.index, settings, patience=0)
    if send and isinstance(node, RelaySetup):
        transceiver.attach(graph, block)
    else:
        graph.connect(transceiver.source, block)
    samples = _ROUNDS * Schedule(settings).period + _JOINING_LATENCIES * settings.latency_samples

    def progress() -> int:
        if (count := block.counts()["samples"]) >= samples:
            raise _Enough
        return count

    with contextlib.suppress(_Enough):
        run_watched(graph, progress)
    return block.reading()
