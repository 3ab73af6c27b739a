"""How fast the ECV search and the lattice code are."""

import itertools
import time
from collections.abc import Callable

import numpy as np

from .. import theory
from ..channel.fading import complex_noise, draw_gains
from ..lattice import RATES, LatticeCode
from ..lattice.decoder import Decoder
from ..lattice.tables import load_table
from ..units import from_db

_MARGIN_DB = 4
_FRAMES = 32
_EXHAUSTIVE_RADIUS = 3


def per_second(work: Callable[[], object], seconds: float) -> float:
    """Calls a second of processor time, after one call that may compile."""
    work()
    calls, start = 0, time.process_time()
    while (elapsed := time.process_time() - start) < seconds:
        work()
        calls += 1
    return calls / elapsed


def _exhaustive_ecv(g: np.ndarray) -> np.ndarray:
    """Plain NumPy, over all ECVs with parts up to 3. That is enough only at low SNR."""
    parts = range(-_EXHAUSTIVE_RADIUS, _EXHAUSTIVE_RADIUS + 1)
    numbers = [complex(*pair) for pair in itertools.product(parts, parts)]
    # Multiplying by a unit changes nothing, so one quadrant will do for the first coefficient.
    a = np.array([(0, 1), *((u, v) for u in numbers if u.real > 0 <= u.imag for v in numbers)])
    cost = np.sum(np.abs(a) ** 2, axis=1) + np.abs(g[:, :1] * a[:, 1] - g[:, 1:] * a[:, 0]) ** 2
    return a[cost.argmin(axis=1)]


def ecv_searches(seconds: float) -> dict[str, float]:
    """Complex searches a second."""
    h = draw_gains(np.random.default_rng(0), "complex", np.ones(2), 100_000)
    low, high = h * from_db(10) ** 0.5, h * from_db(60) ** 0.5
    return {
        "at_10_db": len(h) * per_second(lambda: theory.best_ecv(low), seconds),
        "at_60_db": len(h) * per_second(lambda: theory.best_ecv(high), seconds),
        "numpy_exhaustive": 1000 * per_second(lambda: _exhaustive_ecv(low[:1000]), seconds),
    }


def _code_speed(rate: float, seconds: float) -> dict[str, float]:
    code, rng = LatticeCode(rate, "long"), np.random.default_rng(0)
    # Along (1, 1) the computation rate is log2(1/2 + P).
    g = np.ones(2) * np.sqrt((2**code.rate - 0.5) * from_db(_MARGIN_DB))
    messages = rng.integers(code.p, size=(_FRAMES, 2, code.k))
    heard = [
        (g[0] * (code.encode(first) + code.encode(second))).astype(np.complex64)
        + complex_noise(rng, code.n)
        for first, second in messages
    ]
    right = sum(
        np.array_equal(code.decode_equation(y, g, (1, 1)), code.combine((1, 1), *pair))  # type: ignore[arg-type]
        for y, pair in zip(heard, messages, strict=True)
    )
    decoder = Decoder(load_table(rate, "long"))
    decoder.hear(heard[0], *g)
    works: dict[str, Callable[[], object]] = {
        "encode": lambda: [code.encode(pair[0]) for pair in messages],
        "likelihoods": lambda: [decoder.sum_pairs((1 + 0j, 1 + 0j)) for _ in heard],
        "decode_equation": lambda: [code.decode_equation(y, g, (1, 1)) for y in heard],
    }
    bits = _FRAMES * code.rate * code.n
    speeds = {name: bits * per_second(work, seconds) for name, work in works.items()}
    return {"rate": rate, **speeds, "decoded_share": right / _FRAMES}


def code_speeds(seconds: float) -> list[dict[str, float]]:
    """Information bits a second for each rate: long frames, 4 dB above the threshold."""
    return [_code_speed(rate, seconds) for rate in RATES]
