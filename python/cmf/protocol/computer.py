"""A relay's first half: from what it heard to what it could broadcast."""

import cmath
import collections
import math
import statistics
from collections.abc import Sequence

import numpy as np

from .. import schemes
from ..errors import InputError, check_integer, check_number, choose
from ..lattice import FRONT_ENDS, LENGTHS
from ..schemes.band import weaker_link_rate
from ..schemes.base import Powers, capacity, typical_gains
from ..units import from_db, quantity
from . import feedback
from .messages import Equation, Uplink
from .race import standing_of
from .recent import Recent
from .shapes import code_for, code_of, shaped_gains

ATTEMPTS = 3

_MAX_DB = 100.0
_ALIGNMENT_ROUNDS = 15
_ALIGNMENT_LIMIT = 12.0  # Degrees. Past this, weights planned for one ECV miss it.


def node_powers(snr_db: float, powers_db: Sequence[float]) -> Powers:
    """P1, P2 and Pr, from the SNR and each node's power above it."""
    snr_db = quantity("snr", snr_db, "dB", -_MAX_DB, _MAX_DB)
    if np.ndim(powers_db) != 1 or len(powers_db) != 3:
        raise InputError(f"powers must be three numbers (user A, user B, relay), not {powers_db!r}")
    offsets = [check_number("a power", db, -_MAX_DB / 2, _MAX_DB / 2) for db in powers_db]
    first, second, relay = (from_db(snr_db + offset) for offset in offsets)
    return first, second, relay


def _product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of two pairs, and the same to the bit in a replay.

    With AVX-512, NumPy 1 rounds a short complex product by where the arrays lie in memory.
    """
    return np.array([x * y for x, y in zip(first.tolist(), second.tolist(), strict=True)])


class Computer:
    """Runs a scheme on each uplink, and plans the users' weights on each sounding.

    ``powers`` are the nodes' transmit powers. Only their ratios count: with them the relay infers
    the downlink from the uplink, to select by (31).
    """

    def __init__(
        self,
        scheme: str = "m-cmf",
        front_end: str = "exact",
        attempts: int = ATTEMPTS,
        powers: Powers = (1.0, 1.0, 1.0),
    ) -> None:
        self._scheme = schemes.by_name(scheme, coded=True)
        self._front_end = choose("front_end", front_end, FRONT_ENDS)
        self._attempts = check_integer("attempts", attempts, 1, 40)
        self._powers, self._amplitudes = powers, np.sqrt(powers[:2])
        self._plans: Recent[tuple[np.ndarray, bool]] = Recent()
        self._phase_errors = collections.deque([0.0], maxlen=_ALIGNMENT_ROUNDS)

    def compute(self, uplink: Uplink) -> Equation:
        equation = Equation(uplink.round, uplink.rate, kind=uplink.kind)
        equation.carrier_offsets, equation.delays = uplink.carrier_offsets, uplink.delays
        equation.aligned, equation.phase_error = uplink.aligned, uplink.phase_error
        if self._scheme.sounds and not uplink.samples.size:
            self._plan(uplink, equation)
        else:
            self._decode(uplink, equation)
        equation.standing = self._standing(uplink, equation)
        return equation

    def _standing(self, uplink: Uplink, equation: Equation) -> float | None:
        """For the race. None leaves it to the relay's rate, with the downlinks by reciprocity."""
        scheme, rule, rate = self._scheme, self._scheme.selection, equation.relay_rate
        if not uplink.downlinks.size:
            if rule is None:
                return None
            merit = float(scheme.merit(self._channel(equation.gains), self._powers, np.array(rate)))
        elif uplink.downlinks.shape != (2,):
            raise InputError(f"expected 2 downlinks, not {uplink.downlinks.size}")
        elif rule is None:
            acting = scheme.fallback if equation.amplification and scheme.fallback else scheme
            merit = acting.broadcast_rate(equation.gains, uplink.downlinks)
        else:
            merit = float(rule.merit(equation.gains, uplink.downlinks, np.array(rate)))
        return standing_of(merit, uplink.rate, rule.span if rule else None)

    def _decode(self, uplink: Uplink, equation: Equation) -> None:
        code = code_for(uplink.rate, uplink.samples.size, self._scheme.uplink_slots, uplink.kind)
        heard = schemes.Reception(
            code,
            uplink.round,
            uplink.samples.reshape(-1, code.n),
            shaped_gains(uplink.gains, 2, code.n),
            self._front_end,
            self._attempts,
        )
        equation.gains = gains = heard.typical_gains
        band = heard.band
        if self._scheme.sounds:
            equation.relay_rate = self._scheme.band_uplink_rate(band)
            self._check_alignment(gains, equation)
        else:
            rate = self._scheme.band_rate(self._channel(band), self._powers)
            equation.relay_rate = rate * self._scheme.slots / 2
        # Theorem 1: no scheme beats the weaker link, so a deep fade costs no decoding.
        forward = self._scheme.forward(heard) if weaker_link_rate(band) > code.rate else None
        if forward is not None:
            equation.symbols, equation.ecv = forward.symbols, forward.ecv
            equation.successive, equation.amplification = forward.successive, forward.amplification
            if forward.amplification and (fallback := self._scheme.fallback):
                equation.relay_rate = fallback.band_rate(self._channel(band), self._powers)

    def _plan(self, sounding: Uplink, equation: Equation) -> None:
        p = code_of(sounding.rate, LENGTHS[0], sounding.kind).p
        equation.gains = gains = typical_gains(shaped_gains(sounding.gains, 2, 1))
        h = self._channel(gains)
        # The median shrugs off the odd round in which a user missed its feedback.
        equation.aligned = statistics.median(self._phase_errors) < _ALIGNMENT_LIMIT
        if equation.aligned:
            weights, rate = self._scheme.plan(h, self._powers, p)
            word = feedback.quantise(weights / self._amplitudes)
        else:
            rate = float(schemes.Scheme.rates(self._scheme, h, self._powers).min())
            word = feedback.FULL_POWER
        equation.relay_rate = rate
        planned = _product(gains, feedback.weights_of(word))
        if capacity(planned).min() > sounding.rate:
            equation.feedback = word
            self._plans[sounding.round] = planned, equation.aligned

    def _check_alignment(self, gains: np.ndarray, equation: Equation) -> None:
        """Measure how well the phase held since the sounding, whether or not it was relied on."""
        if equation.round in self._plans:
            planned, equation.aligned = self._plans.pop(equation.round)
            first, second = _product(gains, np.conj(planned))
            equation.phase_error = math.degrees(cmath.phase(second * np.conj(first)))
            self._phase_errors.append(abs(equation.phase_error))

    def _channel(self, gains: np.ndarray) -> np.ndarray:
        return gains if self._powers[0] == self._powers[1] == 1 else gains / self._amplitudes
