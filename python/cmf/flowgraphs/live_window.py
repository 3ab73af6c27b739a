"""A window around the live view, for the flowgraphs of the ``cmf`` command."""

import contextlib
import functools
import math
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures

import numpy as np
from gnuradio import gr, qtgui
from PyQt5 import QtCore, QtWidgets

from ..blocks.air import simulated_air
from ..blocks.fading import fading_channel
from ..blocks.nodes import relay_node, user_node
from ..blocks.view import live_view
from ..errors import InputError
from ..modem.settings import Settings
from ..protocol.encoder import USER_NAMES
from ..units import from_db, to_db
from . import interruptible

Port = tuple[gr.basic_block, str]

_POLL_SECONDS = 0.015
_SNR_SPAN_DB = (0, 40)
_GAIN_SPAN_DB = (-30, 10)
_PROBE = """
import os
from PyQt5 import QtCore, QtWidgets
QtCore.qInstallMessageHandler(lambda kind, *_: os._exit(1) if kind == QtCore.QtFatalMsg else None)
QtWidgets.QApplication([])
"""


@functools.cache
def open_display() -> QtCore.QCoreApplication:
    """Start Qt. Without a display it would abort the process, so another process tries first."""
    if (application := QtWidgets.QApplication.instance()) is not None:
        return application
    if subprocess.run([sys.executable, "-c", _PROBE], capture_output=True).returncode:
        raise InputError(
            "--gui needs a display, and Qt cannot open one: check DISPLAY, or log in with ssh -X"
        )
    return QtWidgets.QApplication(["cmf"])


class LiveWindow(QtWidgets.QWidget):
    def __init__(self, relay: int, settings: Settings | None) -> None:
        self._application = open_display()
        super().__init__()
        self.setWindowTitle("Compute-and-forward two-way relaying")
        self.view = live_view(relay, settings)
        self._layout = QtWidgets.QVBoxLayout(self)
        self._layout.addWidget(self.view.widget, stretch=1)
        self.resize(1200, 660 if settings is None else 780)

    def watch(self, graph: gr.top_block, logs: Sequence[Port], uplink: Port) -> None:
        for port in logs:
            graph.msg_connect(*port, self.view, "log")
        graph.msg_connect(*uplink, self.view, "uplink")
        for block, _ in logs:
            if isinstance(block, user_node | relay_node):
                graph.msg_connect(block, "levels", self.view, "levels")

    def add_sliders(
        self, channel: fading_channel | simulated_air, snr_db: float, variances: np.ndarray
    ) -> None:
        """One for the SNR, and one for the mean gain of each link."""
        table = variances.copy()

        def set_gain(link: tuple[int, int], gain_db: float) -> None:
            table[link] = from_db(gain_db)
            channel.set_variances(table.copy())

        grid = QtWidgets.QGridLayout()
        self._layout.addLayout(grid)
        grid.addWidget(_slider("SNR (dB)", _SNR_SPAN_DB, snr_db, channel.set_snr_db), 0, 0, 1, 2)
        for relay, user in np.ndindex(table.shape):
            label = f"Gain between {USER_NAMES[user]} and relay {relay} (dB)"
            gain_db = max(to_db(table[relay, user]), _GAIN_SPAN_DB[0])
            change = functools.partial(set_gain, (relay, user))
            grid.addWidget(_slider(label, _GAIN_SPAN_DB, gain_db, change), 1 + relay, user)

    def run(self, graph: gr.top_block, tick: Callable[[], None] = lambda: None) -> None:
        """As ``interruptible.run``, but ``tick`` has its own thread, and closing is Ctrl-C."""
        interrupted = threading.Event()

        def checked_tick() -> None:
            if interrupted.is_set():
                raise KeyboardInterrupt
            tick()

        self.show()
        with _interrupts_set(interrupted), futures.ThreadPoolExecutor(1) as pool:
            outcome = pool.submit(interruptible.run, graph, checked_tick)
            while not futures.wait([outcome], _POLL_SECONDS).done:
                self._application.processEvents()
                if not self.isVisible():
                    interrupted.set()
        self.close()
        outcome.result()


def watch_relay(
    graph: gr.top_block, node: relay_node, relay: int, settings: Settings
) -> LiveWindow:
    """A window on the one relay of a flowgraph that has not started yet."""
    window = LiveWindow(relay, settings)
    window.watch(graph, [(node, "log")], (node, "uplink"))
    return window


def _slider(
    label: str, span: tuple[int, int], value: float, change: Callable[[float], None]
) -> QtWidgets.QWidget:
    low, high = min(span[0], math.floor(value)), max(span[1], math.ceil(value))
    steps = qtgui.Range(low, high, 0.5, value, 200)
    return qtgui.RangeWidget(steps, change, label, "counter_slider", float)


@contextlib.contextmanager
def _interrupts_set(event: threading.Event) -> Iterator[None]:
    """A KeyboardInterrupt within one of Qt's callbacks would abort the process."""
    numbers = (signal.SIGINT, signal.SIGTERM)
    before = [signal.signal(number, lambda *_: event.set()) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
