#!/usr/bin/env python3
"""Design the code for one rate and length, and write its table into the package.

An evolution strategy searches the degree and weight profiles, scoring each by decoding the
equation (1, 1) with the real decoder. Graphs of the best profile then compete on more frames.
"""

import argparse
import json
import math
from pathlib import Path

import numpy as np
from code_graph import Profile, Rows, build
from gnuradio.cmf.lattice.decoder import Decoder
from gnuradio.cmf.lattice.field import field_of
from gnuradio.cmf.lattice.simd import WIDTH
from gnuradio.cmf.lattice.tables import Table, check_symbols, path_of

COLUMNS = {"short": 64, "long": 256}
GENERATIONS, POPULATION, PARENTS, FINALISTS = 6, 10, 3, 8

#: A failure with so few wrong symbols is the kind that makes an error floor, and counts for more.
NEAR_MISS_SYMBOLS, NEAR_MISS_COST = 40, 10


class Channel:
    """Likelihoods of the equation (1, 1) at a gap in dB above the Nazer-Gastpar threshold.

    Dither makes the channel the same for every codeword, so one stock of likelihoods of the zero
    word serves every candidate, and they all face the same noise.
    """

    def __init__(self, p: int, rate: float, columns: int, gap: float, stock: int = 64) -> None:
        random, n = np.random.default_rng(0), columns * WIDTH
        gain = math.sqrt((2**rate - 0.5) * 10 ** (gap / 10))
        front_end = Decoder(Table(p, [[(columns - 1, 0, 1)]]))
        frames = []
        for _ in range(stock * max(COLUMNS.values()) // columns):
            front_end.dithers[:] = sent = random.integers(p, size=(2, n))
            noise = random.normal(scale=math.sqrt(0.5), size=2 * n).view(complex)
            heard = gain * field_of(p).points[sent].sum(axis=0) + noise
            front_end.hear(heard.astype(np.complex64), np.full(2, gain, np.complex64))
            front_end.sum_pairs((1 + 0j, 1 + 0j))
            frames.append(front_end.belief.copy())
        self.p, self.stock = p, np.concatenate(frames)

    def score(self, rows: Rows, frames: int, seed: int) -> float:
        """Return the frame error rate, near misses weighted. A plainly bad code stops early."""
        decoder, random = Decoder(Table(self.p, rows)), np.random.default_rng(seed)
        cost = tried = 0
        while tried < frames and cost < frames / 8:
            picks = random.integers(len(self.stock), size=decoder.table.columns)
            self.stock.take(picks, axis=0, out=decoder.belief, mode="clip")
            decoder.iterate()
            if wrong := np.count_nonzero(decoder.word):
                cost += NEAR_MISS_COST if wrong <= NEAR_MISS_SYMBOLS else 1
            tried += 1
        return cost / tried


def search_profile(channel: Channel, rows: int, columns: int, frames: int) -> Profile:
    """Move a cloud of profiles towards its best members, narrowing it as it goes."""
    # Larger fields want more columns of degree 2. In F_5 every weight is a unit.
    twos = rows + (columns - rows) * (0.12 if channel.p == 5 else 0.55)
    centre = np.array([twos, columns / 18, 1.4 * math.sqrt(columns), 30])
    spread = np.array([columns / 24, columns / 80, 0.2 * centre[2], 0 if channel.p == 5 else 20])
    lowest, highest = (rows - 1, 1, 4, 0), (0.9 * columns, 0.1 * columns, rows, 100)

    def profile_at(point: np.ndarray) -> Profile:
        return Profile(*np.rint(np.clip(point, lowest, highest)).astype(int).tolist())

    random = np.random.default_rng(0)
    for generation in range(GENERATIONS):
        cloud = [profile_at(random.normal(centre, spread)) for _ in range(POPULATION)]
        graphs = [build(channel.p, rows, columns, profile, generation) for profile in cloud]
        scores = [channel.score(graph, frames, generation) for graph in graphs]
        ranked = [profile for _, profile in sorted(zip(scores, cloud, strict=True))]
        centre, spread = np.mean(ranked[:PARENTS], axis=0), 0.85 * spread
        print(f"generation {generation}: best {min(scores):.4f} {ranked[0]}", flush=True)
    return profile_at(centre)


def select_graph(channel: Channel, graphs: list[Rows], frames: int) -> Rows:
    """Drop the worse half of the graphs, and double the frames, until one is left."""
    while len(graphs) > 1:
        frames *= 2
        scores = [channel.score(graph, frames, seed=frames) for graph in graphs]
        graphs = [graphs[i] for i in np.argsort(scores)[: len(graphs) // 2]]
        print(f"{frames} frames:", *(f"{score:.4f}" for score in sorted(scores)), flush=True)
    return graphs[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rate", type=float, required=True, help="bits per complex symbol")
    parser.add_argument("--length", choices=COLUMNS, required=True)
    parser.add_argument("--p", type=int, required=True, help="a prime of the form 4m + 1")
    parser.add_argument("--gap", type=float, required=True, help="dB at which some 3%% will fail")
    parser.add_argument("--frames", type=int, default=1000, help="frames for each candidate")
    parser.add_argument(
        "--profile", type=int, nargs=4, metavar=Profile._fields, help="use this; do not search"
    )
    parser.add_argument("--out", type=Path, help="write here, not into the package")
    options = parser.parse_args()
    p, columns = options.p, COLUMNS[options.length]
    if p < 5 or p % 4 != 1 or any(p % factor == 0 for factor in range(2, p)):
        parser.error(f"--p must be a prime of the form 4m + 1, not {p}")

    symbols = options.rate * columns * WIDTH / math.log2(p) + check_symbols(p)
    rows = columns - round(symbols / WIDTH)
    if not columns / 8 <= rows <= 0.85 * columns:
        parser.error(f"rate {options.rate:g} does not suit a field of {p} elements")
    rate = ((columns - rows) * WIDTH - check_symbols(p)) * math.log2(p) / (columns * WIDTH)
    channel = Channel(p, rate, columns, options.gap)
    if options.profile:
        profile = Profile(*options.profile)
        if not rows - 1 <= profile.twos <= columns - profile.hubs or profile.hub_degree > rows:
            parser.error(f"--profile does not fit {rows} rows and {columns} columns")
    else:
        profile = search_profile(channel, rows, columns, options.frames)
    graphs = [build(p, rows, columns, profile, seed) for seed in range(FINALISTS)]
    best = select_graph(channel, graphs, options.frames)

    design = {"gap": options.gap, "frames": options.frames, **profile._asdict()}
    lines = ",\n".join(json.dumps(row, separators=(",", ":")) for row in best)
    path = options.out or path_of(f"rate-{options.rate:g}-{options.length}")
    path.write_text(f'{{\n"p": {p},\n"design": {json.dumps(design)},\n"rows": [\n{lines}\n]\n}}\n')
    print(f"wrote {path}: rate {rate:.4f}, {profile}")


if __name__ == "__main__":
    main()
