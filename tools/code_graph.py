"""Grow a quasi-cyclic parity-check matrix edge by edge, avoiding the cycles that do harm."""

import contextlib
from typing import NamedTuple

import numpy as np
from gnuradio.cmf.lattice.encoder import closure
from gnuradio.cmf.lattice.field import field_of
from gnuradio.cmf.lattice.simd import WIDTH
from gnuradio.cmf.lattice.tables import Table
from numba import njit

Rows = list[list[tuple[int, int, int]]]

#: A path's harm falls by this factor with each unit of its length.
DECAY = 0.7
#: Paths explored for a new edge, for each check that it could end on.
PATHS_PER_CHECK = 4
LONGEST_PATH = 60


class Profile(NamedTuple):
    """Columns have degree 2, degree 3, or are hubs. The parity chain is among those of degree 2."""

    twos: int
    hubs: int
    hub_degree: int
    #: The percentage of edges on degree-2 columns whose weight must be ±1 or ±i. The channel
    #: confuses neighbouring points, and such weights keep a sum of small errors small: the check
    #: says more in the first iterations, but more codewords lie close together.
    aligned: int


def length_of(degree: int) -> int:
    """A cycle through a well-connected symbol gets help from outside, so it counts as longer."""
    return min(2 * degree - 2, degree + 2, 8)


@njit(cache=True)
def trace_paths(
    source: int,
    edges: np.ndarray,
    of_row: np.ndarray,
    of_column: np.ndarray,
    lengths: np.ndarray,
    inverses: np.ndarray,
) -> np.ndarray:
    """Return the harm of the short paths from symbol 0 of column ``source``, by [row, check, term].

    ``term`` is what a path's last symbol puts into that check when the first symbol is 1 and
    every check on the way is satisfied. Lists of edges are padded with -1.
    """
    p = inverses.size
    harm = np.zeros((len(of_row), WIDTH, p), np.float32)
    decays = DECAY ** np.arange(LONGEST_PATH)
    for limit in range(0, LONGEST_PATH, 2):
        harm[:] = 0
        paths = 0
        stack = [(e, -edges[e, 2] % WIDTH, edges[e, 3], 0) for e in of_column[source] if e >= 0]
        while stack:
            arrival, check, term, length = stack.pop()
            harm[edges[arrival, 0], check, term] += decays[length]
            paths += 1
            for departure in of_row[edges[arrival, 0]]:
                column, shift = edges[departure, 1], edges[departure, 2]
                if departure < 0 or departure == arrival or length + lengths[column] > limit:
                    continue
                symbol = (p - term) * inverses[edges[departure, 3]]
                for e in of_column[column]:
                    if e < 0:
                        break
                    if e != departure:
                        there = (check + shift - edges[e, 2]) % WIDTH
                        stack.append((e, there, symbol * edges[e, 3] % p, length + lengths[column]))
        if paths > PATHS_PER_CHECK * WIDTH * len(of_row):
            break
    return harm


class Graph:
    """A base matrix under construction. Its columns are in order of degree, the chain first."""

    def __init__(self, p: int, rows: int, columns: int, profile: Profile, seed: int) -> None:
        self.p, self.aligned, self.random = p, profile.aligned, np.random.default_rng(seed)
        threes = columns - profile.twos - profile.hubs
        self.degrees = [2] * profile.twos + [3] * threes + [profile.hub_degree] * profile.hubs
        self.lengths = np.array([length_of(degree) for degree in self.degrees])
        self.inverses = np.array([0] + [pow(weight, -1, p) for weight in range(1, p)])
        self.units = np.array([field_of(p).image(unit) for unit in (1, 1j, -1, -1j)])
        self.edges = np.zeros((sum(self.degrees), 4), np.int64)  # row, column, shift, weight
        self.count = 0
        self.of_row = np.full((rows, len(self.edges) // rows + 4), -1)
        self.of_column = np.full((columns, max(self.degrees)), -1)
        self.row_degrees = np.zeros(rows, int)

    def add(self, row: int, column: int, shift: int, weight: int) -> None:
        self.edges[self.count] = row, column, shift, weight
        self.of_row[row, self.row_degrees[row]] = self.count
        self.of_column[column, self.of_column[column].argmin()] = self.count
        self.row_degrees[row] += 1
        self.count += 1

    def weights_for(self, column: int) -> np.ndarray:
        """Return, shuffled, the weights that the column's next edge may have."""
        aligned = self.degrees[column] == 2 and self.random.uniform(0, 100) < self.aligned
        return self.random.permutation(self.units if aligned else np.arange(1, self.p))

    def open_rows(self, column: int) -> np.ndarray:
        """Rows fill evenly, so that each gets its share of every degree, with slack for choice."""
        rows, own = len(self.of_row), self.of_column[column]
        free = np.ones(rows, bool)
        free[self.edges[own[own >= 0], 0]] = False
        level = min(self.count + rows // 3, len(self.edges)) // rows
        return np.flatnonzero(free & (self.row_degrees <= max(level, self.row_degrees[free].min())))

    def grow(self, column: int) -> None:
        """Give ``column`` the edge that closes the least harmful cycles."""
        graph = self.edges, self.of_row, self.of_column, self.lengths, self.inverses
        harm, rows = trace_paths(column, *graph), self.open_rows(column)
        cycles = harm[rows].sum(axis=2) + 1e-12
        # A path that ends half a turn away closes on its second lap.
        cycles += np.roll(cycles, WIDTH // 2, axis=1) ** 2 * DECAY ** self.lengths[column]
        cycles[self.row_degrees[rows] < self.row_degrees[rows].max()] /= 2
        cycles *= self.random.uniform(1, 1.05, cycles.shape)
        choice, check = np.unravel_index(cycles.argmin(), cycles.shape)
        # A cycle carries a codeword only if the new weight cancels the path's term.
        weights = self.weights_for(column)
        weight = weights[harm[rows[choice], check, self.p - weights].argmin()]
        self.add(rows[choice], column, -check % WIDTH, weight)

    def rows(self, closing: int) -> Rows:
        """Return the matrix with its columns in the order of a `Table`."""
        chain = len(self.of_row) - 1
        message = [column for column in range(chain, len(self.degrees)) if column != closing]
        place = np.argsort([*reversed(message), closing, *range(chain)])
        rows: Rows = [[] for _ in self.of_row]
        for row, column, shift, weight in self.edges.tolist():
            rows[row].append((int(place[column]), shift, weight))
        return [sorted(row) for row in rows]


def build(p: int, rows: int, columns: int, profile: Profile, seed: int) -> Rows:
    """Return the rows of a `Table` that has this profile and can be encoded."""
    graph = Graph(p, rows, columns, profile, seed)
    chain = rows - 1
    for column in range(chain):
        for row in (column, column + 1):
            graph.add(row, column, 0, graph.weights_for(column)[0])
    for column in range(chain, columns):
        for _ in range(graph.degrees[column]):
            graph.grow(column)

    for closing in range(chain, columns):
        with contextlib.suppress(ZeroDivisionError):
            closure(Table(p, graph.rows(closing)))
            return graph.rows(closing)
    raise ValueError("no column can close the parity chain")
