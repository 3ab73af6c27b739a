"""Decode-and-forward in two, three and four slots."""

import numpy as np

from ..theory import baselines
from . import band
from .base import Forward, Reception, Scheme
from .compute import forward_sum


class TwoStepDf(Scheme):
    """The users send at once; the relay cancels one to decode the other."""

    name = "df2"

    def uplink_rate(self, g: np.ndarray) -> np.ndarray:
        return baselines.df2_rate(g)

    def band_uplink_rate(self, g: np.ndarray) -> float:
        return band.in_turn_rate(g)

    def forward(self, heard: Reception) -> Forward | None:
        return forward_sum(heard, heard.decode_in_turn())


class JointDf(Scheme):
    """The users send at once; the relay decodes both, from two equations or in turn."""

    name = "df2-joint"

    def uplink_rate(self, g: np.ndarray) -> np.ndarray:
        return baselines.df2_joint_rate(g)

    def band_uplink_rate(self, g: np.ndarray) -> float:
        return min(band.weaker_link_rate(g), band.sum_rate(g) / 2)

    def forward(self, heard: Reception) -> Forward | None:
        return forward_sum(heard, heard.decode_jointly())


class ThreeStepDf(Scheme):
    """The users take turns, and the relay broadcasts the sum."""

    name = "df3"
    uplink_slots = 2

    def uplink_rate(self, g: np.ndarray) -> np.ndarray:
        return baselines.df3_rate(g)

    def band_uplink_rate(self, g: np.ndarray) -> float:
        return float(self.uplink_rate(band.flat_gains(g)))

    def forward(self, heard: Reception) -> Forward | None:
        messages = _decode_each(heard)
        if messages is None:
            return None
        return forward_sum(heard, heard.code.combine((1, 1), *messages))


class Routing(Scheme):
    """The users take turns, and so do their messages on the way down."""

    name = "df4"
    uplink_slots = 2
    downlink_slots = 2

    def uplink_rate(self, g: np.ndarray) -> np.ndarray:
        return baselines.df4_rate(g)

    def band_uplink_rate(self, g: np.ndarray) -> float:
        return float(self.uplink_rate(band.flat_gains(g)))

    def forward(self, heard: Reception) -> Forward | None:
        messages = _decode_each(heard)
        if messages is None:
            return None
        for_each_user = [heard.encode(message) for message in reversed(messages)]
        return Forward(np.concatenate(for_each_user), np.zeros(0), successive=True)


def _decode_each(heard: Reception) -> tuple[np.ndarray, np.ndarray] | None:
    first = heard.decode_user(0, heard.samples[0])
    if first is None:
        return None
    second = heard.decode_user(1, heard.samples[1])
    return None if second is None else (first, second)
