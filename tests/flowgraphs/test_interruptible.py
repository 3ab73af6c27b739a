"""Whenever an interrupt comes, the flowgraph has stopped before it is raised."""

import signal
import subprocess
import sys
import threading

import pytest
from gnuradio.cmf.flowgraphs import interruptible


class Graph:
    """Is sent SIGINT during the calls that are named."""

    def __init__(self, *interrupted):
        self._interrupted, self._stopping, self.ended = interrupted, threading.Event(), False

    def call(self, name):
        if name in self._interrupted:
            signal.raise_signal(signal.SIGINT)

    def start(self):
        self.call("start")

    def stop(self):
        self.call("stop")
        self._stopping.set()

    def wait(self):
        self.ended = self._stopping.wait(60)


@pytest.mark.parametrize("calls", [["start"], ["tick"], ["tick", "stop"]], ids="+".join)
def test_an_interrupt_is_raised_only_once_the_flowgraph_has_ended(calls):
    graph, before = Graph(*calls), signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            interruptible.run(graph, lambda: graph.call("tick"))
    finally:
        restored = signal.signal(signal.SIGINT, before)
    assert graph.ended and restored is signal.default_int_handler


def test_a_later_interrupt_ends_a_process_whose_flowgraph_will_not_stop():
    script = """
import signal, time, types
from gnuradio.cmf.flowgraphs import interruptible
signal.signal(signal.SIGTERM, signal.default_int_handler)
interruptible._GRACE_SECONDS = 0.05
def interrupt(): signal.raise_signal(signal.SIGTERM)
graph = types.SimpleNamespace(start=interrupt, stop=interrupt, wait=lambda: time.sleep(999))
interruptible.run(graph)
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=100).returncode == -signal.SIGTERM
