"""Simulated air as a block."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import ArrayLike

from ..channel.devices import Radios
from ..errors import InputError, RunError
from ..modem.settings import Settings
from ..protocol.computer import node_powers
from ..protocol.messages import Sync
from ..simulation import Scenario, load_scenario
from ..units import quantity
from .base import DONE, SYSTEM, MessageBlock, handler, numbered_ports
from .native import array_at, keep_thread_state
from .pacing import Pacing
from .pdu import Pmt, burst_from_pdu, from_pdu, is_burst, to_timestamp
from .sampler import MIXER, RX_TIME, SYNC
from .stall import Watchdog

_log = logging.getLogger(__name__)


_AGREED = ("relays", "samp_rate", "shared_reference")


def _fitting(scenario: str | Path | Scenario, settings: Settings) -> Scenario:
    found = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    needs = {name: getattr(found, name) for name in _AGREED}
    if unmet := [
        f"{key}={value}" for key, value in needs.items() if value != getattr(settings, key)
    ]:
        raise InputError(f"the scenario {found.name} needs settings with {', '.join(unmet)}")
    return found


class simulated_air(MessageBlock):
    """The air between radios that share nothing. It runs in simulated time.

    Each radio has its own clock error, time origin, phases, phase noise, DC offset and clipping;
    each link has fading, a fractional delay and echoes. The flowgraph ends when the files or
    streams have crossed, or a user gives up. Other blocks may stand between this one and a node, if
    they pass tags on and hold back less than about two thirds of the latency.

    Args:
        settings: What all the nodes agree on. Default: Settings().
        snr_db: For each occupied subcarrier, in dB, on a link of unit gain. Default: 18.
        fading: The paper's complex or rayleigh (real gains); awgn; or a room: flat, epa, eva or
            etu. Default: complex.
        variances: E|h|² of the links: one number, a pair for users A and B, or a list with a pair
            for each relay. Default: 1.
        relay_variance: E|h|² between relays; 0 hides them from each other. Default: 1.
        powers_db: P1, P2 and Pr, in dB above the SNR. Default: (0, 0, 0).
        doppler: In Hz; at 0 a room is still, and the paper's gains are drawn for each round.
            Default: 0.
        ppm: The largest clock error, in parts per million. Default: 2.5.
        frequency: The carrier, in Hz. Default: 2.45e9.
        longest_path: The longest direct path's delay, in seconds. Default: 100e-9.
        seed: Fixes the radios, the fading and the noise. Default: 0.
        duration: End the flowgraph after so many simulated seconds; 0 sets no limit. Default: 0.
        scenario: cable, office, wide, street, a scenario file or a Scenario. It takes the place
            of fading, doppler, ppm and frequency. Its relays, sample rate and reference must be
            those of the settings. Default: none.
        radios: ideal, b200, x310 or n210; or one for each node, with commas between. Default: the
            scenario's, or ideal.

    Inputs:
        user: user0 and user1, the users' bursts.
        relay: relay0 and so on, the relays' bursts.

    Outputs:
        user: The samples that A and B receive.
        relay: The samples that each relay receives.
    """

    def __init__(
        self,
        settings: Settings = Settings(),
        snr_db: float = 18,
        fading: str = "complex",
        variances: ArrayLike | Sequence = 1,
        relay_variance: float = 1,
        powers_db: Sequence[float] = (0, 0, 0),
        doppler: float = 0,
        ppm: float = 2.5,
        frequency: float = 2.45e9,
        longest_path: float = 100e-9,
        seed: int = 0,
        duration: float = 0,
        scenario: str | Path | Scenario = "",
        radios: Radios = "",
    ) -> None:
        self._powers_db = powers_db
        if scenario:
            place = _fitting(scenario, settings)
        else:
            network = {name: getattr(settings, name) for name in (*_AGREED, "latency")}
            place = Scenario(
                channel=fading, doppler=doppler, ppm=ppm, frequency=frequency, **network
            )
        self._air = air = place.with_radios(radios or place.radios).air(
            snr_db,
            seed,
            powers_db,
            variances=variances,
            relay_variance=relay_variance,
            longest_path=longest_path,
        )
        super().__init__("simulated_air", out_sig=[np.complex64] * air.nodes)
        ports = numbered_ports("user", 2) + numbered_ports("relay", settings.relays)
        end = quantity("duration", duration, "seconds", 0) * settings.samp_rate
        self._pacing = Pacing(air, settings.latency_samples, end, [names[0] for names in ports])
        self._watchdog = Watchdog(lambda: air.time, self._on_stall)
        self._unsent: list[np.ndarray] = [np.zeros(0, np.complex64)] * air.nodes
        self._stamp_time = True
        for node, names in enumerate(ports):
            self.set_min_output_buffer(node, 4 * settings.latency_samples)
            for name in names:
                self._listen(name, self._antenna(node))

    @property
    def channel_uses(self) -> int:
        """Samples of air time so far."""
        return self._air.time

    def set_snr_db(self, snr_db: float) -> None:
        """Change the SNR while the flowgraph runs.

        Args:
            snr_db: In dB.
        """
        self._air.powers = node_powers(snr_db, self._powers_db)

    def set_variances(self, variances: ArrayLike | Sequence) -> None:
        """Change the links' mean powers while the flowgraph runs.

        Args:
            variances: E|h|²: one number, a pair for users A and B, or a pair for each relay.
        """
        self._air.set_variances(variances)

    def set_loss(self, a: int, b: int, loss_db: float) -> None:
        """Change one link's loss while the flowgraph runs.

        Args:
            a: One node. 0 and 1 are the users, and relay i is node 2 + i.
            b: The other node.
            loss_db: In dB.
        """
        self._air.set_loss(a, b, loss_db)

    def handle_general_work(self, room: int, counts: list[int], inputs: list, outputs: list) -> int:
        """Give out as many steps as the nodes' progress allows. Their next PDU calls this again."""
        keep_thread_state()
        try:
            while max(map(len, self._unsent)) < room and self._pacing.ready():
                self._make_step()
        except Exception as error:  # Left to GNU Radio, it would hang the flowgraph.
            known = isinstance(error, InputError | RunError)
            _log.error("simulated_air: %s", error, exc_info=not known)
            return gr.WORK_DONE
        if self._pacing.over and not any(map(len, self._unsent)):
            return gr.WORK_DONE
        for node, (output, unsent) in enumerate(zip(outputs, self._unsent, strict=True)):
            if count := min(len(unsent), room):
                array_at(output, np.complex64, count)[:] = unsent[:count]
                self._unsent[node] = unsent[count:]
                self.gateway.produce(node, count)
        return gr.WORK_CALLED_PRODUCE

    def _make_step(self) -> None:
        for node, (time, samples) in enumerate(self._pacing.advance()):
            first = self.gateway.nitems_written(node) + len(self._unsent[node])
            if self._stamp_time:
                self.add_item_tag(node, first, RX_TIME, to_timestamp(time, self._air.samp_rate))
                if mixer := self._air.mixer_frequency(node):
                    self.add_item_tag(node, first, MIXER, pmt.from_double(mixer))
            end = pmt.from_long(time + len(samples))
            self.gateway.add_item_tag(node, first + len(samples) - 1, SYNC, end)
            self._unsent[node] = np.concatenate([self._unsent[node], samples])
        self._stamp_time = False

    def _antenna(self, node: int) -> Callable[[Pmt], None]:
        """GNU Radio looks a handler up by its name, so each node's needs one of its own."""

        @handler
        def on_pdu(self: simulated_air, pdu: Pmt) -> None:
            rate = self._air.samp_rate
            message = burst_from_pdu(pdu, rate) if is_burst(pdu) else from_pdu(pdu, Sync)
            self._pacing.put(node, message)

        on_pdu.__name__ = f"_on_pdu_{node}"
        setattr(self, on_pdu.__name__, on_pdu.__get__(self))
        return getattr(self, on_pdu.__name__)

    def _on_stall(self, final: bool) -> None:
        level = logging.ERROR if final else logging.WARNING
        _log.log(level, "simulated_air has stalled: %s", self._pacing.explain_stall())
        if final:
            self._post(SYSTEM, DONE)

    def _resume(self) -> None:
        self._unsent = [unsent[:0] for unsent in self._unsent]
        self._stamp_time = True
        self._pacing.forget_samples_under_way()
        self._watchdog.start()

    def _pause(self) -> None:
        self._watchdog.stop()
        # GNU Radio makes each buffer's size its maximum, and on a restart would shrink it and warn.
        for node in range(self._air.nodes):
            if self.max_output_buffer(node) >= self.min_output_buffer(node):
                self.set_max_output_buffer(node, -1)
