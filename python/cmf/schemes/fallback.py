"""Schemes whose relay amplifies what it could not decode."""

import dataclasses

import numpy as np

from .amplify import AmplifyAndForward
from .base import Forward, Powers, Reception, Scheme


class OrAmplify(Scheme):
    """``first`` where the relay can decode, and amplify-and-forward where it cannot.

    The two fail for different reasons: amplifying needs a few dB more, but no alignment.
    """

    fallback: Scheme

    def __init__(self, first: Scheme) -> None:
        self._first, self.fallback = first, AmplifyAndForward()
        self.name = f"{first.name}-af"
        self.sounds, self.steers = first.sounds, first.steers

    def uplink_rate(self, g: np.ndarray) -> np.ndarray:
        return self._first.uplink_rate(g)

    def band_uplink_rate(self, g: np.ndarray) -> float:
        return self._first.band_uplink_rate(g)

    def band_rate(self, h: np.ndarray, powers: Powers) -> float:
        return self._first.band_rate(h, powers)

    def rates(self, h: np.ndarray, powers: Powers) -> np.ndarray:
        decoded, amplified = self._first.rates(h, powers), self.fallback.rates(h, powers)
        better = amplified.min(axis=-1, keepdims=True) > decoded.min(axis=-1, keepdims=True)
        return np.where(better, amplified, decoded)

    def plan(self, h: np.ndarray, powers: Powers, p: int) -> tuple[np.ndarray, float]:
        return self._first.plan(h, powers, p)

    def forward(self, heard: Reception) -> Forward | None:
        return self._first.forward(heard) or self.fallback.forward(heard)

    def recover(self, heard: Reception, user: int, own: np.ndarray) -> np.ndarray | None:
        """Two gains are both users' through a relay that amplified, or else those of two relays."""
        if heard.gains.shape[-1] == 2:
            if (message := self.fallback.recover(heard, user, own)) is not None:
                return message
            first, second = np.abs(heard.typical_gains)
            if second > first:
                heard = dataclasses.replace(heard, gains=heard.gains[..., ::-1].copy())
        return self._first.recover(heard, user, own)
