"""Amplify-and-forward: the relay repeats what it heard, noise and all."""

import numpy as np

from ..theory.baselines import af_rates
from .base import Forward, Powers, Reception, Scheme


class AmplifyAndForward(Scheme):
    """The relay scales what it heard to unit power; each user subtracts its own part of it."""

    name = "af"
    amplifies = True

    def rates(self, h: np.ndarray, powers: Powers) -> np.ndarray:
        return af_rates(h * np.sqrt(powers[:2]), h * np.sqrt(powers[2]))

    def broadcast_rate(self, g: np.ndarray, downlinks: np.ndarray) -> float:
        return float(af_rates(g, downlinks).min())

    def forward(self, heard: Reception) -> Forward | None:
        to_unit_power = float(1 + np.sum(np.abs(heard.typical_gains) ** 2)) ** -0.5
        return Forward(to_unit_power * heard.samples[0], np.zeros(0), amplification=to_unit_power)

    def recover(self, heard: Reception, user: int, own: np.ndarray) -> np.ndarray | None:
        return heard.decode_user(1 - user, heard.samples[0] - heard.gains[..., user] * own)
