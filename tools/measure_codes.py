#!/usr/bin/env python3
"""Print how far above the Nazer-Gastpar threshold each code fails 1% of its frames, in dB."""

import argparse
import cmath
import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from gnuradio.cmf import lattice
from gnuradio.cmf.channel.multipath import PROFILES

#: The direction of the gains, and the front end. A lone user is measured against capacity.
CASES = {
    "equal": ((1, 1), "exact"),
    "double": ((1, 2), "exact"),
    "skew": ((1, cmath.rect(1.3, 0.35)), "exact"),
    "modulo": ((1, 1), "modulo"),
    "alone": ((1, 0), "exact"),
}
TARGET, STEP, ENOUGH_FAILURES = 0.01, 0.1, 50
#: Encoding would take a third of the time, so each pair of codewords meets this many noises.
NOISES_PER_PAIR = 10
CARRIERS_HZ = np.r_[-24:0, 1:25] * 20e6 / 64


class Point(NamedTuple):
    gap: float
    failed: int
    tried: int


def threshold(code: lattice.Code, direction: tuple) -> tuple[float, tuple]:
    """Return the least power at which a usable ECV has the code's rate, and that ECV."""
    (h1, h2), noise = direction, 2**-code.rate
    if h2 == 0:
        return 1 / noise - 1, (1, 0)
    integers = [complex(*parts) for parts in itertools.product(range(-4, 5), repeat=2)]
    powers = {}
    for a1, a2 in itertools.product(integers, repeat=2):
        # q(a) = 2^-rate is linear in the power.
        slope = noise * (abs(h1) ** 2 + abs(h2) ** 2) - abs(h1 * a2 - h2 * a1) ** 2
        if slope > 0 and code.usable((a1, a2)):
            powers[a1, a2] = (abs(a1) ** 2 + abs(a2) ** 2 - noise) / slope
    if not powers:
        raise SystemExit(f"no usable ECV has the rate of {code} with gains along {direction}")
    best = min(powers, key=powers.get)
    return powers[best], best


def trials(
    code: lattice.Code, g: np.ndarray, a: tuple, front_end: str = "exact", seed: int = 1
) -> Iterator[bool]:
    """Yield, frame after frame, whether the equation failed. A wrong one ends the program."""
    random = np.random.default_rng(seed)
    for round in itertools.count():
        messages = code.random_message(random), code.random_message(random)
        dithers = code.dither(0, round), code.dither(1, round)
        x = (np.column_stack(list(map(code.encode, messages, dithers))) * g).sum(axis=1)
        right = code.combine(a, *messages)
        for _ in range(NOISES_PER_PAIR):
            noise = random.standard_normal(2 * code.n, np.float32).view(np.complex64)
            equation = code.decode_equation(x + math.sqrt(0.5) * noise, g, a, dithers, front_end)
            if equation is not None and not np.array_equal(equation, right):
                raise SystemExit(f"{code} passed a wrong equation as right")
            yield equation is None


def count_failures(
    code: lattice.Code, case: str, gap: float, frames: int, enough: float = math.inf
) -> Point:
    """Count up to so many frames, ``gap`` dB above the threshold."""
    direction, front_end = CASES[case]
    power, a = threshold(code, direction)
    g = math.sqrt(power * 10 ** (gap / 10)) * np.array(direction)
    outcomes, failed, tried = trials(code, g, a, front_end), 0, 0
    while tried < frames and failed < enough:
        failed, tried = failed + next(outcomes), tried + 1
    return Point(gap, failed, tried)


def climb(code: lattice.Code, case: str, frames: int) -> list[Point]:
    """Raise the SNR in steps, from where nearly all frames fail until the target is passed."""
    gap = 0.0
    while count_failures(code, case, gap + STEP, 5).failed == 5:
        gap += STEP
    points = [count_failures(code, case, gap, frames, ENOUGH_FAILURES)]
    while points[-1].failed > TARGET * points[-1].tried:
        points.append(count_failures(code, case, points[-1].gap + STEP, frames, ENOUGH_FAILURES))
    return points


def crossing(points: list[Point]) -> float:
    """Interpolate the logarithm of the error rate between the last two points."""
    before, now = (max(point.failed, 1) / point.tried for point in points[-2:])
    return points[-1].gap - STEP * math.log(TARGET / now) / math.log(before / now)


def faded_gaps(code: lattice.Code, draws: int) -> np.ndarray:
    """Return, for draws of EPA at 20 MS/s, the dB above the band's threshold that a frame needs.

    Both users have the same gain on each carrier, as they do when aligned.
    """
    random, profile = np.random.default_rng(0), PROFILES["epa"]
    turns = np.exp(-2j * np.pi * np.outer(profile.delays_ns, 1e-9 * CARRIERS_HZ))
    powers, gaps = np.logspace(-1, 6, 1400), []
    for draw in range(draws):
        h = (random.normal(size=2 * len(turns)).view(complex) * np.sqrt(profile.powers / 2)) @ turns
        rates = np.log2(0.5 + np.outer(powers, abs(h) ** 2)).mean(axis=1)
        g = np.sqrt(np.interp(code.rate, rates, powers)) * np.resize(h, code.n)[:, None] * [1, 1]
        low, high = 0.0, 12.8
        for _ in range(7):
            middle = (low + high) / 2
            failed = next(trials(code, g * 10 ** (middle / 20), (1, 1), seed=draw))
            low, high = (middle, high) if failed else (low, middle)
        gaps.append(high)
    return np.array(gaps)


def plot(curves: dict[lattice.Code, list[Point]], path: Path) -> None:
    """Draw failures against SNR for each code, with its threshold as a dotted line."""
    from matplotlib.figure import Figure

    kinds = list(dict.fromkeys(code.name for code in curves))
    figure = Figure(figsize=(10, 2.3 * len(kinds)), layout="constrained")
    panels = figure.subplots(len(kinds), sharex=True, squeeze=False)[:, 0]
    for code, points in curves.items():
        axes, long = panels[kinds.index(code.name)], code.n > 1024
        rate, start = round(2 * code.rate) / 2, 10 * math.log10(2**code.rate - 0.5)
        colour = ("#0072B2", "#D55E00", "#009E73")[int(2 * rate) % 3]
        seen = [(start + gap, failed / tried) for gap, failed, tried in points if failed]
        axes.semilogy(*zip(*seen, strict=True), "-" if long else "--", color=colour)
        if long:
            axes.axvline(start, color=colour, linestyle=":", linewidth=1)
            axes.text(start, 1.3, f" {rate:g}", color=colour)
        axes.set(ylim=(3e-3, 3), ylabel="Failed equations")
        axes.set_title(f"{code.name}: long (solid), short (dashed), threshold (dotted)", size=10)
    panels[-1].set_xlabel("SNR of each user (dB)")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--code", nargs="+", choices=lattice.KINDS, default=list(lattice.KINDS))
    parser.add_argument("--rate", type=float, nargs="+", default=lattice.LINK_RATES)
    parser.add_argument("--length", nargs="+", choices=lattice.LENGTHS, default=lattice.LENGTHS)
    parser.add_argument("--case", nargs="+", choices=[*CASES, "epa"], default=["equal"])
    parser.add_argument("--frames", type=int, default=2000, help="most frames at each point")
    parser.add_argument("--draws", type=int, default=100, help="channels for the case epa")
    parser.add_argument("--gap", type=float, help="count the failures at this gap instead")
    parser.add_argument("--plot", type=Path, help="draw the case equal in this file")
    options = parser.parse_args()
    choices = [c for c in lattice.CHOICES if c.kind in options.code and c.rate in options.rate]
    if options.frames < 1 / TARGET:
        parser.error(f"--frames must be at least {1 / TARGET:g}")
    if not set(options.rate) <= set(lattice.LINK_RATES) or not choices:
        parser.error(f"--rate must be among {lattice.LINK_RATES}, and be one of --code's")
    if options.plot and ("equal" not in options.case or options.gap is not None):
        parser.error("--plot needs the case equal, and no --gap")
    curves = {}

    def cell(code: lattice.Code, case: str) -> str:
        if case == "epa":
            return "{:.1f}, {:.1f}".format(
                *np.percentile(faded_gaps(code, options.draws), [50, 90])
            )
        if options.gap is not None:
            return "{1} of {2}".format(*count_failures(code, case, options.gap, options.frames))
        points = climb(code, case, options.frames)
        if case == "equal":
            curves[code] = points
        return f"{crossing(points):.2f}"

    print("| Code | Rate | Length |", " | ".join(options.case), "|")
    print("|---" * (3 + len(options.case)) + "|")
    for (rate, kind), length in itertools.product(choices, options.length):
        cells = [cell(lattice.code_of(rate, length, kind), case) for case in options.case]
        print(f"| {kind} | {rate:g} | {length} |", " | ".join(cells), "|", flush=True)
    if options.plot:
        plot(curves, options.plot)


if __name__ == "__main__":
    main()
