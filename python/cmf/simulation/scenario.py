"""A place and its radios: all of an experiment but the scheme, the SNR and the seed."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..channel.air import MAX_PPM, Air
from ..channel.devices import IDEAL, RadioModel, Radios, radio_model, radio_models
from ..channel.noise import Interference
from ..channel.room import CHANNELS, Link, check_fading, check_links
from ..errors import InputError, check_choice, check_integer, check_number, choose
from ..modem.settings import Settings
from ..protocol.computer import node_powers
from ..units import quantity

MAX_DRAWS = 10_000

_UNITS = {
    "doppler": "Hz",
    "samp_rate": "S/s",
    "frequency": "Hz",
    "latency": "seconds",
    "ppm": "ppm",
}


@dataclass(frozen=True)
class Scenario:
    """A room and its radios. Change one with ``dataclasses.replace``.

    Args:
        name: What tables and plots call it.
        relays: From 1 to 8. Default 2.
        channel: A room, ``flat`` (default), ``epa``, ``eva`` or ``etu``; a cable, ``awgn``; or the
            paper's block fading, ``rayleigh`` or ``complex``.
        doppler: The largest Doppler shift in Hz. At the default of 0 a room stands still, and
            block fading is drawn afresh for each round.
        rician_db: A line of sight's power over the scatter's, in dB. By default there is none.
        separate_downlinks: The two directions of a link fade independently. Default False.
        links: The links that have a loss or a distance. By default none has.
        interference: Bursts of noise. By default there are none.
        samp_rate: Samples a second. Default 1e6.
        frequency: The carrier in Hz. Default 2.45e9.
        latency: The hosts' turnaround in seconds. Default 5e-3.
        shared_reference: All clocks run at one rate, and the nodes know it. Default False.
        ppm: Otherwise each clock's error is drawn within so many parts in a million. Default 2.5.
        radios: One model for all nodes, or one for each with the users first. Default ideal.
        draws: The fewest seeds to average a figure over. Default 1.
    """

    name: str = "custom"
    relays: int = 2
    channel: str = "flat"
    doppler: float = 0.0
    rician_db: float | None = None
    separate_downlinks: bool = False
    links: tuple[Link, ...] = ()
    interference: Interference | None = None
    samp_rate: float = 1e6
    frequency: float = 2.45e9
    latency: float = 5e-3
    shared_reference: bool = False
    ppm: float = 2.5
    radios: tuple[RadioModel, ...] = (IDEAL,)
    draws: int = 1

    def __post_init__(self) -> None:
        plain: dict[str, Any] = {
            name: quantity(name, getattr(self, name), unit) for name, unit in _UNITS.items()
        }
        plain["channel"] = choose("channel", self.channel, CHANNELS)
        plain["links"], plain["radios"] = tuple(self.links), radio_models(self.radios)
        for name, value in plain.items():
            object.__setattr__(self, name, value)
        self.settings()
        radio_models(self.radios, 2 + self.relays)
        check_fading(self.channel, self.doppler, self.rician_db, self.samp_rate)
        check_choice("separate_downlinks", self.separate_downlinks, (False, True))
        check_links(self.links, 2 + self.relays)
        check_number("frequency", self.frequency, 0, 1e11)
        check_number("ppm", self.ppm, 0, MAX_PPM)
        check_integer("draws", self.draws, 1, MAX_DRAWS)
        if not isinstance(self.interference, Interference | None):
            raise InputError(f"interference must be an Interference, not {self.interference!r}")

    def settings(
        self, scheme: str = "m-cmf", rate: float | str = 1, length: str = "short", **others: Any
    ) -> Settings:
        """What the nodes must agree on here.

        Args:
            scheme: Its name. Default ``m-cmf``.
            rate: Bits a symbol, or ``auto``. Default 1.
            length: Of a frame: ``short`` (default) or ``long``.
            **others: Further fields of ``Settings``.

        Returns:
            Settings with this scenario's relays, sample rate, latency and reference.
        """
        fields = ("relays", "samp_rate", "latency", "shared_reference")
        own = {field: getattr(self, field) for field in fields}
        return Settings(scheme, rate, length, **own | others)

    def air(
        self, snr_db: float, seed: int = 0, powers_db: Sequence[float] = (0, 0, 0), **others: Any
    ) -> Air:
        """One draw of the room and the radios.

        Args:
            snr_db: Per occupied subcarrier, over a link with no loss.
            seed: It alone decides what is drawn. Default 0.
            powers_db: Of user A, user B and the relays, in dB above that SNR. Default 0.
            **others: Further arguments of ``Air``, such as ``variances``.

        Returns:
            The air, at time 0.
        """
        return Air(
            self.relays,
            node_powers(snr_db, powers_db),
            self.channel,
            doppler=self.doppler,
            ppm=self.ppm,
            shared_reference=self.shared_reference,
            samp_rate=self.samp_rate,
            frequency=self.frequency,
            seed=seed,
            radios=self.radios,
            links=self.links,
            rician_db=self.rician_db,
            separate_downlinks=self.separate_downlinks,
            interference=self.interference,
            **others,
        )

    def with_radios(self, radios: Radios, **changes: Any) -> "Scenario":
        """The same place with other radios.

        Args:
            radios: One model for all nodes or one for each, such as ``"b200"`` or
                ``"b200,x310,n210,b200"``.
            **changes: Fields of ``RadioModel`` to change in each, such as ``settling=8``.

        Returns:
            A new scenario.
        """
        models = (radio_model(model, **changes) for model in radio_models(radios))
        return dataclasses.replace(self, radios=tuple(models))
