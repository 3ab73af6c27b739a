"""The live Qt view as a block."""

import collections
import threading
import time

from PyQt5 import QtCore, QtWidgets

from ..errors import InputError, check_integer
from ..lattice import LENGTHS
from ..modem.schedule import Schedule
from ..modem.settings import Settings
from ..protocol.messages import MAX_RELAYS, RelayRecord, Uplink, UserRecord
from ..protocol.rate_control import AUTO
from ..protocol.shapes import code_of
from ..report import constellation, notation
from ..report.gain_advice import Reading, advise, lowest_rate, summary
from ..report.trends import Trends
from .base import MessageBlock, handler
from .pdu import Pmt, from_pdu
from .view_panels import Panels

_REFRESH_MS = 150
_HOLD_SECONDS = 0.4  # A constellation that changed at every refresh could not be read.
_UPLINKS_KEPT = 32  # A round's record comes some rounds after its uplink.


class live_view(MessageBlock):
    """Shows the constellation at one relay with its ECV, each relay's rate and wins, and goodput.

    Crosses mark where the samples would lie without noise. Samples at which the equation has the
    same value have the same colour. In Python, put the block's ``widget`` in a window.

    Args:
        relay: The id of the relay whose uplink is connected. Default: 0.
        settings: The network's. With them goodput is in kbit/s of air time; without, in bits a
            round. Default: None.

    Inputs:
        log: From any number of log ports. Goodput needs the users'; without them, the share of
            rounds that the relay decoded is shown.
        uplink: What that relay hears, from a relay_node's uplink port or a fading_channel's relay
            port.
        levels: From any number of nodes' levels ports. Each link's SNR, the users' imbalance,
            clipping and what to change are then listed under the plots.
    """

    def __init__(self, relay: int = 0, settings: Settings | None = None) -> None:
        self._relay = check_integer("relay", relay, 0, MAX_RELAYS - 1)
        if QtWidgets.QApplication.instance() is None:
            raise InputError("live_view needs a QApplication; in GRC, generate a QT GUI")
        super().__init__("live_view")
        self._equation = notation.equations_of(settings.scheme if settings else None)
        self._lock = threading.Lock()
        self._trends = Trends()
        self._uplinks: collections.deque[Uplink] = collections.deque(maxlen=_UPLINKS_KEPT)
        self._shown_at = -_HOLD_SECONDS
        self._listen("log", self._on_record)
        self._listen("uplink", self._on_uplink)
        self._listen("levels", self._on_reading)
        self._rate = lowest_rate(settings.rate if settings else AUTO)
        self._readings: dict[int, Reading] = {}
        if settings is None:
            self.widget = Panels(relay, "bits a round", 1)
        else:
            kilorounds_a_second = settings.samp_rate / Schedule(settings).period / 1e3
            self.widget = Panels(relay, "kbit/s", kilorounds_a_second)
        self._timer = QtCore.QTimer(self.widget)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(_REFRESH_MS)

    @handler
    def _on_record(self, pdu: Pmt) -> None:
        record = from_pdu(pdu, UserRecord, RelayRecord)
        with self._lock:
            self._trends.add(record)  # type: ignore[arg-type]

    @handler
    def _on_uplink(self, pdu: Pmt) -> None:
        uplink = from_pdu(pdu, Uplink)
        if uplink.samples.size:
            with self._lock:
                self._uplinks.append(uplink)

    @handler
    def _on_reading(self, pdu: Pmt) -> None:
        reading = from_pdu(pdu, Reading)
        with self._lock:
            self._readings[reading.node] = reading

    def _refresh(self) -> None:
        """Runs on Qt's thread, where an exception would abort the process."""
        try:
            with self._lock:
                self.widget.show_trends(self._trends)
                readings = [self._readings[node] for node in sorted(self._readings)]
            findings = [each for reading in readings for each in advise(reading, self._rate)]
            self.widget.show_advice(list(map(summary, readings)), findings)
            if time.monotonic() - self._shown_at >= _HOLD_SECONDS and (found := self._take_round()):
                self._show(*found)
        except Exception as error:
            self._drop(error)

    def _take_round(self) -> tuple[Uplink, RelayRecord] | None:
        """The newest uplink whose record has come."""
        with self._lock:
            for uplink in reversed(self._uplinks):
                if record := self._trends.record(self._relay, uplink.round):
                    self._uplinks.clear()
                    return uplink, record
        return None

    def _show(self, uplink: Uplink, record: RelayRecord) -> None:
        at_once = any(uplink.samples.size == code_of(uplink.rate, each).n for each in LENGTHS)
        picture = constellation.arrange(uplink, record, slots=1 if at_once else 2)
        found = self._equation(record)
        verdict = f"ECV {found}" if found.startswith("(") else found
        self.widget.show_constellation(
            picture, f"Relay {self._relay}, round {record.round}: {verdict}"
        )
        self._shown_at = time.monotonic()
