"""How fast the ECV search and the lattice code are."""

import itertools
import time
from collections.abc import Callable

import numpy as np

from .. import theory
from ..channel.fading import complex_noise, draw_gains
from ..lattice import Choice, code_of
from ..lattice.decoder import Decoder
from ..lattice.tables import load_table
from ..units import from_db

_CODES = [
    *(Choice(rate, "lattice") for rate in (0.5, 1, 2, 3, 4)),
    *(Choice(rate, "nested") for rate in (4, 6)),
    Choice(5, "guarded"),
]
#: About 2 dB above where each kind starts to work.
_MARGINS_DB = {"lattice": 4, "nested": 3.1, "guarded": 3.5}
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


def _code_speed(choice: Choice, seconds: float) -> dict[str, float | str | None]:
    code, rng = code_of(choice.rate, "long", choice.kind), np.random.default_rng(0)
    margin_db = _MARGINS_DB[choice.kind]
    # Along (1, 1) the computation rate is log2(1/2 + P).
    g = np.ones(2) * np.sqrt((2**code.rate - 0.5) * from_db(margin_db))
    messages = [(code.random_message(rng), code.random_message(rng)) for _ in range(_FRAMES)]
    dithers = code.dither(0, 0), code.dither(1, 0)
    heard = [
        (g[0] * sum(map(code.encode, pair, dithers))).astype(np.complex64)
        + complex_noise(rng, code.n)
        for pair in messages
    ]

    def decode() -> list:
        return [code.decode_equation(y, g, (1, 1), dithers) for y in heard]

    def speed(work: Callable[[], object]) -> float:
        return _FRAMES * code.rate * code.n * per_second(work, seconds)

    right = sum(map(np.array_equal, decode(), (code.combine((1, 1), *pair) for pair in messages)))
    likelihoods = None
    if choice.kind == "lattice":
        decoder = Decoder(load_table(choice.rate, "long"))
        decoder.hear(heard[0], g.astype(np.complex64))
        likelihoods = speed(lambda: [decoder.sum_pairs((1 + 0j, 1 + 0j)) for _ in heard])
    return {
        **choice._asdict(),
        "margin_db": margin_db,
        "encode": speed(lambda: [code.encode(pair[0], dithers[0]) for pair in messages]),
        "likelihoods": likelihoods,
        "decode_equation": speed(decode),
        "decoded_share": right / _FRAMES,
    }


def code_speeds(seconds: float) -> list[dict[str, float | str | None]]:
    """Information bits a second for some codes, on long frames a few dB above the threshold.

    ``likelihoods`` is the exact front end's speed, which only the lattice kind has.
    """
    return [_code_speed(choice, seconds) for choice in _CODES]
