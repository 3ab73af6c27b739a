"""Received samples as SigMF."""

from pathlib import Path

import numpy as np

from ..modem.schedule import Stage
from ..modem.settings import Settings


class Recorder:
    def __init__(self, path: Path, node: str, settings: Settings) -> None:
        raise NotImplementedError

    def write(self, time: int, samples: np.ndarray, samp_rate: float) -> None: ...

    def annotate(self, stage: Stage, round: int, time: int, count: int) -> None: ...

    def close(self) -> None: ...
