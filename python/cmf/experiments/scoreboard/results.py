"""What a comparison finds."""

from dataclasses import dataclass

from ..tally import Estimate
from . import intervals
from .comparison import Comparison


@dataclass(frozen=True)
class Score:
    """One scheme at one SNR.

    Args:
        scheme: Its name.
        snr_db: The SNR in dB.
        rate: The code's, in bits a symbol, or ``auto``.
        code: The kind of code, or ``auto`` if the link chose it.
        goodput: Payload bits of both directions a sample, with its 95% interval.
        code_bits: The same with the frames' headers and checks.
        frames_lost: Their share, from 0 to 1.
        draws: How many rooms it was run in.
        rounds: Those counted in all of them.
        late_draws: Those in which a user had not joined when the count began.
    """

    scheme: str
    snr_db: float
    rate: float | str
    code: str
    goodput: Estimate
    code_bits: float
    frames_lost: float
    draws: int
    rounds: int
    late_draws: int


@dataclass(frozen=True)
class Ratio:
    """The best compute-and-forward scheme over the best baseline, at one SNR.

    Args:
        ours: The former's score.
        baseline: The latter's, on the same draws.
        estimate: The ratio of their goodputs, with its paired 95% interval.
    """

    ours: Score
    baseline: Score
    estimate: Estimate


@dataclass(frozen=True)
class Scoreboard:
    """The results in one scenario.

    Args:
        comparison: What was asked for.
        scores: SNR by SNR.
        ratios: One for each SNR, or none if a side had no scheme.
    """

    comparison: Comparison
    scores: list[Score]
    ratios: list[Ratio]

    @property
    def mean_ratio(self) -> Estimate | None:
        """The geometric mean over the SNRs, with its 95% interval."""
        estimates = [ratio.estimate for ratio in self.ratios]
        return intervals.geometric_mean(estimates) if estimates else None
