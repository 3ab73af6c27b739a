"""The models of radio: what their filters, switches and converters are like.

The filters are those of UHD 4.3's FPGA sources. docs/simulator.md says which figures are assumed.
"""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import InputError, check_choice, check_integer, check_number, choose

LEAKAGES_DB = (-120, 40)
MAX_SETTLING = 1000
MAX_LO_OFFSET = 100e6

_OPTIONAL_NUMBERS: dict[str, tuple[float, float]] = {
    "leakage_db": LEAKAGES_DB,
    "master_clock": (1e4, 1e10),
    "image_db": (-120, 0),
    "saturation": (0.01, 100),
}
_CIC_ORDER = 4
_FASTEST_B200_CLOCK = 61.44e6
_LARGEST_B200_RATIO = 256


@dataclass(frozen=True)
class Synthesiser:
    """A fractional-N loop, whose output is a power of two below its oscillator's."""

    reference: float
    modulus: int
    lowest_oscillator: float

    def step(self, frequency: float) -> float:
        """Hz between the frequencies that it can give near this one."""
        divider = 2 ** max(0, math.ceil(math.log2(self.lowest_oscillator / max(frequency, 1))))
        return self.reference / self.modulus / divider

    def shortfall(self, frequency: float) -> float:
        """By how many Hz it falls short of a frequency, which the digital mixer makes up."""
        step = self.step(frequency)
        return frequency - step * math.floor(frequency / step + 1e-6)


@dataclass(frozen=True)
class RadioModel:
    """One kind of radio. The defaults are the ideal one; ``radio_model`` gives the others.

    Args:
        name: What files and flags call it.
        settling: Samples that are lost at each burst's start, while the transmitter comes on.
        leakage_db: How loud a node hears its own burst, in dB over the amplitude that it sent.
            None is not at all. Either way it hears no other node while it sends.
        lo_offset: Hz by which the oscillator is tuned off the carrier. From one sample rate up,
            that takes the DC spurs and the images out of the band.
        master_clock: In Hz. None picks it as UHD does for a B200.
        half_bands: The lengths of the half-band filters, from the host's side. Each is in use if
            a factor of two is left in the ratio of master clock to sample rate; a CIC filter
            takes the rest. With none, the radio has no filters at all.
        registers: Input samples that wait in each transmit half-band, beyond its group delay.
        chip_delay: Ticks of the master clock in the analogue chip's own filters, each way.
        keeps_end: The filters keep a burst's end and send it ahead of the next. Else it is lost.
        synthesiser: It decides what is left to the digital mixer. None tunes exactly.
        bits: Of the converters. None does not round.
        image_db: The IQ imbalance, as the image's level against the signal's, each way.
        saturation: The amplitude, against full scale, that the amplifier cannot exceed.
        packet: Samples in a packet to the host, unless it asks for fewer.
    """

    name: str = "ideal"
    settling: int = 0
    leakage_db: float | None = -12.0
    lo_offset: float = 0.0
    master_clock: float | None = 100e6
    half_bands: tuple[int, ...] = ()
    registers: float = 0.0
    chip_delay: float = 0.0
    keeps_end: bool = False
    synthesiser: Synthesiser | None = None
    bits: int | None = None
    image_db: float | None = None
    saturation: float | None = None
    packet: int | None = None

    def __post_init__(self) -> None:
        check_integer("settling", self.settling, 0, MAX_SETTLING)
        check_number("lo_offset", self.lo_offset, -MAX_LO_OFFSET, MAX_LO_OFFSET)
        check_number("registers", self.registers, 0, 100)
        check_number("chip_delay", self.chip_delay, 0, 1000)
        for length in self.half_bands:
            check_integer("a half-band's length", length, 1, 1000)
        if self.bits is not None:
            check_integer("bits", self.bits, 2, 24)
        if self.packet is not None:
            check_integer("packet", self.packet, 16, 1 << 16)
        for name, limits in _OPTIONAL_NUMBERS.items():
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), *limits)

    def clock(self, samp_rate: float) -> float:
        """The master clock.

        Args:
            samp_rate: The samples a second that are asked for.

        Returns:
            Its frequency in Hz.
        """
        if self.master_clock is not None:
            return self.master_clock
        doublings = max(0, math.floor(math.log2(_FASTEST_B200_CLOCK / samp_rate)))
        return float(samp_rate * min(2**doublings, _LARGEST_B200_RATIO))

    def ratio(self, samp_rate: float) -> int:
        """By how much the radio interpolates and decimates.

        Args:
            samp_rate: The samples a second that are asked for.

        Returns:
            Ticks of the master clock in a sample: the nearest whole number.
        """
        return max(1, math.floor(self.clock(samp_rate) / samp_rate + 0.5))

    def filter_delay(self, samp_rate: float) -> float:
        """The delay of the FPGA's transmit filters. A burst needs as many zeros at its end.

        Args:
            samp_rate: Samples a second.

        Returns:
            The delay in samples.

        >>> round(radio_model("b200").filter_delay(1e6), 1)
        22.8
        """
        return self._chain_delay(samp_rate, self.registers)

    def transmit_delay(self, samp_rate: float) -> float:
        """The time from a burst's timestamp to the antenna.

        Args:
            samp_rate: Samples a second.

        Returns:
            The delay in samples.
        """
        return self.filter_delay(samp_rate) + self.chip_delay / self.ratio(samp_rate)

    def receive_delay(self, samp_rate: float) -> float:
        """The time from the antenna to the timestamp, through filters of the same lengths.

        Args:
            samp_rate: Samples a second.

        Returns:
            The delay in samples.
        """
        return self._chain_delay(samp_rate, 0) + self.chip_delay / self.ratio(samp_rate)

    def mixer_frequency(self, frequency: float) -> float:
        """What is left to the digital transmit mixer: UHD's ``actual_dsp_freq``.

        Args:
            frequency: The carrier in Hz.

        Returns:
            The mixer's frequency in Hz.

        >>> round(radio_model("b200").mixer_frequency(2.45e9), 1)
        1.2
        """
        wanted = frequency + self.lo_offset
        return (self.synthesiser.shortfall(wanted) if self.synthesiser else 0.0) - self.lo_offset

    def _chain_delay(self, samp_rate: float, registers: float) -> float:
        if not self.half_bands:
            return 0.0
        ratio, delay, speed = self.ratio(samp_rate), 0.0, 1
        for length in self.half_bands:
            if ratio % (2 * speed) == 0:
                delay += ((length - 1) / 4 + registers) / speed
                speed *= 2
        # Each stage of the CIC filter has a moving sum at the fast rate, and a slow register.
        return delay + _CIC_ORDER * ((ratio // speed - 1) / 2 / ratio + 1 / speed)


IDEAL = RadioModel()

_USRP = RadioModel(settling=4, leakage_db=-30.0, bits=12, image_db=-40.0, saturation=1.0)
_SBX = Synthesiser(25e6, 4095, 2.2e9)

MODELS = {
    model.name: model
    for model in (
        IDEAL,
        dataclasses.replace(
            _USRP,
            name="b200",
            master_clock=None,
            half_bands=(47, 47),
            registers=2.75,  # Fitted to a simulation of duc_chain.v at a ratio of 32.
            chip_delay=32,
            keeps_end=True,
            synthesiser=Synthesiser(80e6, 8_388_593, 6e9),
            packet=2040,
        ),
        dataclasses.replace(
            _USRP,
            name="x310",
            master_clock=200e6,
            half_bands=(47, 47, 47),
            synthesiser=_SBX,
            packet=1996,
        ),
        dataclasses.replace(
            _USRP,
            name="n210",
            half_bands=(31, 7),
            registers=1,
            keeps_end=True,
            synthesiser=_SBX,
            packet=363,
        ),
    )
}

Radios = str | RadioModel | Sequence[str | RadioModel]
"""One radio for every node or one for each, as models, names, or names with commas between."""


def radio_model(name: str | RadioModel, **changes: Any) -> RadioModel:
    """A model of radio by its name.

    Args:
        name: ``ideal``, ``b200``, ``x310`` or ``n210``, in any case; or a model to start from.
        **changes: Fields of ``RadioModel`` to change, such as ``settling`` and ``leakage_db``.

    Returns:
        The model.

    >>> radio_model("B200", settling=8).settling
    8
    """
    if not isinstance(name, RadioModel):
        name = MODELS[choose("radio", name.strip() if isinstance(name, str) else name, MODELS)]
    for field in changes:
        check_choice("a radio's setting", field, (each.name for each in dataclasses.fields(name)))
    return dataclasses.replace(name, **changes)


def radio_models(radios: Radios, nodes: int | None = None) -> tuple[RadioModel, ...]:
    """The models that ``radios`` names. Given the count of ``nodes``, one for each."""
    names = radios.split(",") if isinstance(radios, str) else radios
    models = tuple(map(radio_model, names if isinstance(names, Sequence) else [names]))
    if nodes is None or len(models) == nodes:
        return models
    if len(models) != 1:
        raise InputError(
            f"radios must name one model, or one for each of the {nodes} nodes with the users "
            f"first, not {len(models)}"
        )
    return models * nodes
