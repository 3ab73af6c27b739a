"""What a relay makes of the soundings: its links to come, and the weights to ask for."""

import cmath
import math

import numpy as np

from ..lattice import Choice
from ..lattice.equations import mean_capacities
from ..phy.estimation import ChannelEstimate
from ..phy.kernels import kernel
from ..protocol.recent import Recent
from .downlinks import DownlinkModel
from .forecast import POINTS, UNHEARD, Forecast
from .schedule import Schedule, Stage
from .steering import Plan, Steering, best_aligned_rate
from .weights import shape_basis

_PHASE_MEMORY = 16


@kernel
def _take(response: np.ndarray, points: np.ndarray, gains: np.ndarray, user: int) -> None:
    for point in range(POINTS):
        gains[user, point] = response[points[point]]


@kernel
def _scaled(gains: np.ndarray, factor: float, out: np.ndarray) -> None:
    for user in range(2):
        for point in range(POINTS):
            out[user, point] = gains[user, point] * factor


@kernel
def _turn_between(first: np.ndarray, second: np.ndarray) -> float:
    match = 0j
    for carrier in range(len(first)):
        match += first[carrier].conjugate() * second[carrier]
    return cmath.phase(match)


class Outlook:
    def __init__(
        self, relay: int, schedule: Schedule, samp_rate: float, shared_reference: bool = False
    ) -> None:
        self._schedule, self._samp_rate = schedule, samp_rate
        width = schedule.numerology.width
        self._points = np.round(np.linspace(0, width - 1, POINTS)).astype(int)
        used_in = Stage.UPLINK if schedule.steers else Stage.BROADCAST
        ahead = self._middle(used_in, 0) - self._middle(Stage.SOUNDING, 0)
        period = schedule.period / samp_rate
        self._forecast = Forecast(period, max(1, round(ahead / period)), shared_reference)
        self._steering = Steering(relay, shape_basis(schedule.numerology)[:, self._points])
        self._soundings: Recent[np.ndarray] = Recent()
        self._ceilings = [math.inf, math.inf]
        self._plans: Recent[Plan] = Recent()
        self._phase_variance = 0.0
        self.downlinks = DownlinkModel(), DownlinkModel()
        self.noise = math.inf
        """On one carrier, as the last uplink showed it."""

    def _middle(self, stage: Stage, round: int) -> float:
        """In seconds of network time."""
        half = self._schedule.spans[stage].length / 2
        return (self._schedule.start(stage, round) + half) / self._samp_rate

    def hear(
        self, round: int, estimates: list[ChannelEstimate | None], powers: list[float]
    ) -> None:
        """A user's estimate is None if its note did not decode; then only its power is known."""
        gains, variances = np.zeros((2, POINTS), complex), [UNHEARD, UNHEARD]
        for user, estimate in enumerate(estimates):
            self._ceilings[user] = powers[user] if estimate is None else math.inf
            if estimate is not None:
                _take(estimate.response, self._points, gains, user)
                # Each term that the fit took brings in noise. A user sounds every other carrier.
                terms = max(len(estimate.response) / 2 - estimate.freedom, 1.5)
                variances[user] = estimate.noise * terms / len(estimate.response)
        self._forecast.hear(round, self._middle(Stage.SOUNDING, round), gains, np.array(variances))
        self._soundings[round] = gains

    def _gains(self, stage: Stage, round: int) -> np.ndarray | None:
        """Both uplinks, unweighted and at unit noise, in the middle of that stage."""
        if not self._forecast.ready or self.noise == math.inf:
            return None
        if self._forecast.erratic:
            gains = self._soundings.get(round)
        else:
            gains = self._forecast.at(self._middle(stage, round))
        if gains is None:
            return None
        _scaled(gains, self.noise**-0.5, scaled := np.empty((2, POINTS), complex))
        return scaled

    def _error(self) -> float:
        return self._phase_variance if self._forecast.erratic else self._forecast.own_error

    def expected_downlinks(self, round: int) -> np.ndarray:
        """The size of a flat gain that carries as much as each downlink will; empty if unknown."""
        if (gains := self._gains(Stage.BROADCAST, round)) is None:
            return np.zeros(0)
        sizes = []
        for user, bits in enumerate(mean_capacities(gains.T)):
            # A link that is too weak to sound cannot be forecast, and is taken to stay so.
            snr = min(2**bits - 1, self._ceilings[user] / self.noise)
            sizes.append(math.sqrt(self.downlinks[user].expect(round, snr)))
        return np.array(sizes)

    def aligned_rate(self, round: int) -> float | None:
        """Bits a symbol that this relay could carry if it steered ``round``; None if unknown."""
        if (gains := self._gains(Stage.UPLINK, round)) is None:
            gains = self._gains(Stage.UPLINK, round - self._schedule.steering_lag)
        return None if gains is None else best_aligned_rate(gains)

    def steer(self, round: int, code: Choice) -> int | None:
        """The feedback for ``round``, if both users have been sounded."""
        if (gains := self._gains(Stage.UPLINK, round)) is None:
            return None
        self._plans[round] = self._steering.plan(gains, self._error(), code)
        return self._plans[round].word

    def check(self, round: int, estimates: list[ChannelEstimate]) -> tuple[bool, float | None]:
        """Whether this relay had the uplink aligned, and its phase error in degrees."""
        if (plan := self._plans.pop(round, None)) is None:
            return False, None
        turn = _turn_between(estimates[0].response, estimates[1].response)
        error = math.remainder(turn - plan.turn, math.tau)
        self._phase_variance += (min(error**2, 1.0) - self._phase_variance) / _PHASE_MEMORY
        return plan.aligned, math.degrees(error)
