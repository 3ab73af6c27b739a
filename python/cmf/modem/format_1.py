"""Air format 1, which the first release spoke, as far as replaying its recordings needs it."""

import math

import numpy as np
import scipy.fft

from .. import schemes
from ..errors import InputError
from ..lattice import LENGTHS, choice_of, code_of
from ..phy.control import BEACON
from ..phy.estimation import ChannelEstimate
from ..phy.layout import Layout
from ..phy.ofdm import BASIC, Offsets
from ..protocol.rate_control import AUTO, FORMAT_1_RATES
from .beacon import Beacon, describe_differences, name_id, version_of
from .bids import Bidding
from .fields import Fields
from .replaying import ReplayingRelay
from .schedule import Schedule, Span, Stage
from .settings import LATENCY_UNIT, Settings

_GUARD = 32
_MINI_SLOT = 40
_FEEDBACK = 160
_FIRST_RATE = 2
_BEACON = Fields(
    version=4,
    relay=3,
    round=16,
    rate=3,
    advances=20,
    auto=1,
    scheme=12,
    length=1,
    relays=3,
    timer_levels=4,
    latency=10,
    shared_reference=1,
    serving=1,
    spare=1,
)
# A flag was a chirp on 26 of 32 carriers. The first root raced, and the others asked for a rate.
_CARRIERS = np.array([k for k in range(-13, 14) if k != 0])
_ROOTS = np.array([1, 2, 4, 5, 7, 8])[:, None, None]
_DELAYS = np.linspace(0, 4, 9)[:, None]
_CHIRPS = np.exp(1j * np.pi * _CARRIERS * (_ROOTS * (_CARRIERS + 1) / 27 - _DELAYS / 16))


def _layout(label: str, n: int, senders: int) -> Layout:
    """A symbol of pilots, then the codeword in order, with four moving pilots in each symbol."""
    row, column = np.mgrid[: 1 + math.ceil(n / 48), : BASIC.width]
    data = np.flatnonzero((row > 0) & ((column - 5 * row) % 13 != 0))[:n]
    pilots = np.setdiff1d(np.arange(row.size), data)
    return Layout(label, BASIC, data, [pilots[sender::senders] for sender in range(senders)])


def _flags(samples: np.ndarray, offsets: Offsets, roots: slice) -> list[tuple[int, int]]:
    """The mini-slot and the root of each flag."""
    windows = samples.reshape(-1, _MINI_SLOT)[:, 2:34]
    spectra = scipy.fft.fft(windows * np.exp(-2j * np.pi * offsets.frequency * np.arange(32)))
    spectra = spectra[:, _CARRIERS]
    matches = np.abs(np.einsum("sc,kdc->skd", spectra, _CHIRPS[roots].conj())).max(axis=2) ** 2
    least = 0.4 * len(_CARRIERS) * np.sum(np.abs(spectra) ** 2, axis=1)
    return [(int(s), int(matches[s].argmax())) for s in np.flatnonzero(matches.max(axis=1) > least)]


class Format1Schedule(Schedule):
    """A beacon in every round, and each stage a whole number of periods after its turn."""

    beacon_every = 1

    def __init__(self, settings: Settings) -> None:
        scheme, n = schemes.by_name(settings.scheme), code_of(1, settings.length).n
        self.numerology, self.latency = BASIC, settings.latency_samples
        self.steers, self.races_first = False, scheme.sounds
        self.bidding = Bidding(settings.timer_levels, steers=False)
        senders = 2 // scheme.uplink_slots
        self.uplink_layout = self.broadcast_layout = _layout(f"data {senders}", n, senders)
        self.sounding_layout = _layout("sounding", 0, 2)
        spans = {
            Stage.SOUNDING: Span(BASIC.symbol, 1, _GUARD),
            Stage.FLAGS: Span(settings.timer_levels * settings.relays * _MINI_SLOT, 1, _GUARD),
            Stage.FEEDBACK: Span(_FEEDBACK, 1, _GUARD),
            Stage.UPLINK: Span(self.uplink_layout.length, scheme.uplink_slots, _GUARD),
            Stage.BROADCAST: Span(self.uplink_layout.length, scheme.downlink_slots, _GUARD),
        }
        order = list(spans) if scheme.sounds else [Stage.UPLINK, Stage.FLAGS, Stage.BROADCAST]
        self.spans = {s: spans[s] for s in order if s != Stage.FLAGS or settings.relays > 1}
        self._request = (_MINI_SLOT + _GUARD) * (settings.rate == AUTO)
        self._cycle = sum(span.length for span in self.spans.values()) + self._request
        beacon = Span(BEACON.length, 1, _GUARD)
        wait = math.ceil(self.latency / (self._cycle + beacon.length)) * self._cycle
        places, place = {}, 0
        for stage, span in self.spans.items():
            places[stage] = place + wait
            place += wait + span.length + self._request * (stage == Stage.UPLINK)
        self._settle(places, beacon)

    def end(self, stage: Stage, round: int) -> int:
        return super().end(stage, round) + self._request * (stage == Stage.UPLINK)


class Format1Relay(ReplayingRelay):
    """Nodes were not ranged: their operators set their delays."""

    _version = 1
    _schedule_kind = Format1Schedule
    _steadies_noise = False  # Its relays raced on what each burst alone showed.
    schedule: Format1Schedule

    @property
    def ranged(self) -> bool:
        return True

    def _parse(self, word: int) -> Beacon | None:
        if version_of(word) != 1:
            return super()._parse(word)  # It names the format.
        fields, settings = _BEACON.unpack(word), self.settings
        if fields["rate"] >= len(FORMAT_1_RATES) or fields["relay"] > fields["relays"]:
            raise InputError("a beacon names a rate or a relay that does not exist")
        rate, names = FORMAT_1_RATES[fields["rate"]], {name_id(n): n for n in schemes.SCHEMES}
        theirs = {
            "scheme": names.get(fields["scheme"], "an unknown one"),
            "rate": AUTO if fields["auto"] else rate,
            "length": LENGTHS[fields["length"]],
            "relays": fields["relays"] + 1,
            "timer_levels": fields["timer_levels"] + 1,
            "latency_samples": (fields["latency"] + 1) * LATENCY_UNIT,
            "shared_reference": bool(fields["shared_reference"]),
        }
        if differences := describe_differences(theirs, {n: getattr(settings, n) for n in theirs}):
            raise InputError(f"settings disagree with relay {fields['relay']}: {differences}")
        return Beacon(fields["relay"], fields["round"], choice_of(rate), serving=True)

    def _adopt(self, round: int, beacon: Beacon) -> None:
        super()._adopt(round, beacon)
        self._users_late = 0.0

    def _patience(self) -> float:
        return (16 + self.schedule.depth) * (1 + self._relay)

    def _watch(self) -> None:
        if self._lead is None:  # A leader never resigned.
            super()._watch()

    def _take_lead(self) -> None:
        super()._take_lead()
        if self._lead is not None and self.settings.rate == AUTO:
            self._lead.code = choice_of(_FIRST_RATE)

    def _may_follow(self, beacon: Beacon, start: int) -> bool:
        if not self.leads:
            return True
        return abs(self._lateness(beacon, start)) > 4 or beacon.relay != self._relay

    def _is_probe_slot(self, round: int) -> bool:
        return False

    def _send_beacon(self, round: int) -> None:
        if self._lead is not None:
            self._adopt(round, Beacon(self._relay, round, self._lead.code, serving=True))

    def _send_flag(self, round: int) -> None:
        pass

    def _find_uplink(self, round: int) -> None:
        pass

    def _read_sounding(self, round: int, late: float) -> list[ChannelEstimate | None]:
        spectrum = self._spectrum(Stage.SOUNDING, round, BASIC)
        if spectrum is None:
            return [None, None]
        estimates, _ = self.schedule.sounding_layout.estimate(spectrum, 0.0, self._sounding_noise)
        return list(estimates) if any(each.present for each in estimates) else [None, None]

    def _hear_uplink(self, round: int) -> None:
        if self._lead is not None and self.settings.rate == AUTO:
            found = self._samples(Stage.UPLINK, round, _MINI_SLOT, self._scheme.uplink_slots)
            for _, root in _flags(*found, slice(1, None)) if found else []:
                self._lead.code = choice_of(FORMAT_1_RATES[root])
        super()._hear_uplink(round)

    def _rival_bids(self, round: int) -> dict[int, int] | None:
        """A flag's level and sender were in its time."""
        relays = self.settings.relays
        found = self._samples(Stage.FLAGS, round, self.schedule.spans[Stage.FLAGS].burst)
        if found is None:
            return None
        slots = [slot for slot, _ in _flags(*found, slice(1))]
        if any(slot % relays == self._relay for slot in slots):
            # Its own flag leaked in, and shows how the race really went.
            return {} if slots[0] % relays == self._relay else None
        return {slot % relays: slot // relays for slot in reversed(slots)}
