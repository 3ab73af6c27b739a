#!/usr/bin/env python3
"""Print how far above the Nazer-Gastpar threshold each code fails 1% of its frames, in dB."""

import argparse
import cmath
import itertools
import math

import numpy as np
from gnuradio.cmf import lattice

#: The direction of the gains, and the front end. A lone user is measured against capacity.
CASES = {
    "equal": ((1, 1), "exact"),
    "double": ((1, 2), "exact"),
    "skew": ((1, cmath.rect(1.3, 0.35)), "exact"),
    "modulo": ((1, 1), "modulo"),
    "alone": ((1, 0), "exact"),
}
TARGET, STEP, ENOUGH_FAILURES = 0.01, 0.1, 50


def threshold(code: lattice.LatticeCode, direction: tuple) -> tuple[float, tuple]:
    """Return the least power at which an ECV with no zero has the code's rate, and that ECV."""
    (h1, h2), noise = direction, 2**-code.rate
    if h2 == 0:
        return 1 / noise - 1, (1, 0)
    integers = [complex(*parts) for parts in itertools.product(range(-4, 5), repeat=2)]
    powers = {}
    for a1, a2 in itertools.product(integers, repeat=2):
        # q(a) = 2^-rate is linear in the power.
        slope = noise * (abs(h1) ** 2 + abs(h2) ** 2) - abs(h1 * a2 - h2 * a1) ** 2
        if slope > 0 and all(code.coefficients((a1, a2))):
            powers[a1, a2] = (abs(a1) ** 2 + abs(a2) ** 2 - noise) / slope
    best = min(powers, key=powers.get)
    return powers[best], best


def count_failures(
    code: lattice.LatticeCode, case: str, gap: float, frames: int, enough: float = math.inf
) -> tuple[int, int]:
    """Return the frames that failed and the frames tried, ``gap`` dB above the threshold."""
    direction, front_end = CASES[case]
    power, a = threshold(code, direction)
    g = math.sqrt(power * 10 ** (gap / 10)) * np.array(direction)
    random = np.random.default_rng(1)
    failed = tried = 0
    while tried < frames and failed < enough:
        messages = random.integers(code.p, size=(2, code.k))
        dithers = code.dither(0, tried), code.dither(1, tried)
        y = random.normal(scale=math.sqrt(0.5), size=2 * code.n).view(complex)
        for gain, w, dither in zip(g, messages, dithers, strict=True):
            y += gain * code.encode(w, dither)
        equation = code.decode_equation(y, g, a, dithers, front_end)
        failed += not np.array_equal(equation, code.combine(a, *messages))
        tried += 1
    return failed, tried


def find_gap(code: lattice.LatticeCode, case: str, frames: int) -> float:
    """Climb in steps until the error rate crosses the target, and interpolate its logarithm."""
    gap, before = 0.0, 1.0
    while True:
        failed, tried = count_failures(code, case, gap, frames, ENOUGH_FAILURES)
        now = max(failed, 1) / tried
        if now <= TARGET:
            return gap - STEP * math.log(TARGET / now) / math.log(before / now)
        gap, before = gap + STEP, now


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rate", type=float, nargs="+", default=lattice.RATES)
    parser.add_argument("--length", nargs="+", choices=lattice.LENGTHS, default=lattice.LENGTHS)
    parser.add_argument("--case", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--frames", type=int, default=2000, help="most frames at each point")
    parser.add_argument("--gap", type=float, help="count the failures at this gap instead")
    options = parser.parse_args()
    if options.frames < 1 / TARGET:
        parser.error(f"--frames must be at least {1 / TARGET:g}")
    if not set(options.rate) <= set(lattice.RATES):
        parser.error(f"--rate must be among {lattice.RATES}")

    def cell(code: lattice.LatticeCode, case: str) -> str:
        if options.gap is None:
            return f"{find_gap(code, case, options.frames):.2f}"
        return "{} of {}".format(*count_failures(code, case, options.gap, options.frames))

    print("| Rate | Length |", " | ".join(options.case), "|")
    print("|---" * (2 + len(options.case)) + "|")
    for length, rate in itertools.product(options.length, options.rate):
        cells = [cell(lattice.LatticeCode(rate, length), case) for case in options.case]
        print(f"| {rate:g} | {length} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
