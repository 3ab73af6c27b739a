"""The nested codes' compiled stages against plain NumPy."""

import itertools

import numpy as np
import pytest
from gnuradio.cmf import lattice
from gnuradio.cmf.lattice import dither, residues, shaping, voronoi
from gnuradio.cmf.lattice.cosets import Cosets, _guard_sum
from gnuradio.cmf.lattice.decoder import Decoder
from gnuradio.cmf.lattice.guard import _solve
from gnuradio.cmf.lattice.tables import load_table

TAPS = [[taps >> delay & 1 for delay in range(9)] for taps in shaping.TAPS]


def syndrome(x):
    return sum(
        np.convolve(half, taps)[: half.size]
        for half, taps in zip(np.split(x, 2), TAPS, strict=True)
    )


def plain_viterbi(x):
    """The least squared distance from ``x`` to L."""
    costs = [(x - bit - 2 * np.round((x - bit) / 2)) ** 2 for bit in (0, 1)]
    first, second = np.split(np.array(costs), 2, axis=1)
    registers = np.arange(512)
    bits = (registers[:, None] >> np.arange(9) & 1) @ np.transpose(TAPS[::-1]) % 2
    metrics = np.where(np.arange(256), np.inf, 0)
    for u, v in zip(first.T, second.T, strict=True):
        paths = metrics[registers >> 1] + u[bits[:, 0]] + v[bits[:, 1]]
        metrics = paths.reshape(2, 256).min(axis=0)
    return metrics.min()


@pytest.mark.parametrize("spread", [0.01, 1, 50])
def test_reducing_subtracts_the_nearest_point_of_the_coarse_lattice(spread, rng):
    before = rng.normal(scale=spread, size=(2, 1024)).astype(np.float32)
    after = before.copy()
    shaping.reduce(after)
    for x, left in zip(before, after, strict=True):
        point = np.round(x - left)
        np.testing.assert_allclose(x - left, point, atol=1e-4)
        assert not (syndrome(point) % 2).any()
        assert np.sum(left**2) == pytest.approx(plain_viterbi(x.astype(float)), abs=0.02)


def test_path_metrics_do_not_overflow_on_whole_numbers(rng):
    x = rng.integers(2, size=(2, 1024)).astype(np.float32)
    least = [plain_viterbi(row) for row in x]
    shaping.reduce(x)
    assert np.sum(x**2, axis=1).tolist() == least


def test_residues_are_digits_in_base_one_plus_i():
    for z in itertools.starmap(complex, itertools.product(range(-9, 9), repeat=2)):
        digits = residues.residue_of(z)
        error = (z - sum((1 + 1j) ** d for d in range(6) if digits >> d & 1)) / 8
        assert error == np.round(error)


@pytest.mark.parametrize("guards", [(40, 25), (70, 30, 30), (90, 50, 33, 24, 24, 24)])
def test_entries_name_the_coset(guards, rng):
    cosets, mask = Cosets(1024, guards), 2 ** len(guards) - 1
    parts = rng.integers(-200, 200, size=(2, 1024)).astype(np.int16)
    x, weights = parts[0] + 1j * parts[1], cosets._weights[0] + 1j * cosets._weights[1]
    z = np.concatenate([syndrome(x), 2j * x[:512]])[cosets._order]
    z[: guards[0]] = [weights[: 1024 - c] @ z[c:] for c in range(guards[0])]
    entries = cosets.entries(parts)
    assert entries.tolist() == [residues.residue_of(value) & mask for value in z]
    np.testing.assert_array_equal(cosets.entries(cosets.sequence(entries)), entries)
    for t in rng.choice(1024, 20):
        moved = parts.copy()
        moved[0, t] += 1
        flipped = (cosets.entries(moved) ^ entries)[: guards[0]] & 1
        np.testing.assert_array_equal(cosets.parity_checks()[t], flipped)


def test_the_largest_terms_do_not_carry_into_a_long_guards_sum():
    factors = np.full((2, 4096), 7 + (7 << 13)).astype(np.int16)
    z = np.concatenate([factors[0], np.zeros(32, np.int16)])
    assert _guard_sum(factors, z, 1) == (4095 * 98 % 8, 4095 * 98 % 8)


def test_the_solver_finds_the_cheapest_flips_of_order_one(rng):
    subsets = np.array(list(itertools.product([False, True], repeat=10)))
    for _ in range(60):
        checks, costs = rng.integers(64, size=11).astype(np.uint64), np.sort(rng.random(10))
        sums = np.bitwise_xor.reduce(subsets * checks[:10], axis=1)
        spanned = [checks[r] in sums[~subsets[:, r:].any(axis=1)] for r in range(10)]
        allowed = (sums == checks[10]) & (subsets[:, spanned].sum(axis=1) <= 1)
        rows, flipped = np.pad(checks[:, None], [(0, 0), (0, 7)]), np.zeros(10, bool)
        cost = _solve(rows, costs.astype(np.float32), np.empty((2, 6), np.int64), flipped)
        assert cost == pytest.approx((subsets @ costs)[allowed].min(initial=np.inf))
        if allowed.any():
            assert np.bitwise_xor.reduce(checks[:10][flipped]) == checks[10]
            assert costs[flipped].sum() == pytest.approx(cost)


@pytest.mark.parametrize("snr_db", [10, 30])
def test_the_front_end_follows_the_paper(snr_db, rng):
    decoder, a, m, scale = Decoder(load_table(3, "short")), np.array([1, 1j]), 1 + 1j, 2.0
    field, heard = decoder.field, np.empty((3, 1024), np.float32)
    g = 10 ** (snr_db / 20) * (a * rng.normal(size=(1024, 2)).view(complex) + 0.02)
    y = rng.normal(size=2048).view(complex) * abs(g[:, 0])
    dithers = np.array([dither.uniform_square(seed, 1024) for seed in (0, 1)])
    beta = g.conj() @ a / (1 + np.sum(abs(g) ** 2, axis=1))
    variance = abs(beta) ** 2 + np.sum(abs(beta[:, None] * g - a) ** 2, axis=1)
    z, precision = m * (beta * y / scale - a @ dithers), scale**2 / abs(m) ** 2 / variance
    errors = z[:, None] - np.arange(17) / field.prime
    distances = abs(errors - errors.round()) ** 2
    excess = distances - distances.min(axis=1, keepdims=True)
    expected = np.exp(-excess * (precision**3 / (precision**2 + 16))[:, None])
    expected /= expected.sum(axis=1, keepdims=True)

    decoder.hear(y.astype(np.complex64), g.astype(np.complex64))
    inputs = decoder.channel, *dithers.reshape(2, -1, 16), *a, m, scale
    voronoi.hear(field.elements, *inputs, heard.reshape(3, -1, 16), decoder.belief)
    found = decoder.belief.transpose(0, 2, 1).reshape(1024, 17)
    np.testing.assert_allclose(found, expected, rtol=0.02, atol=2e-6)
    np.testing.assert_allclose(heard, [z.real, z.imag, precision], rtol=1e-3, atol=1e-4)

    word, x = rng.integers(17, size=1024).astype(np.float32), np.empty((2, 1024), np.int16)
    voronoi.nearest(word, field.prime, heard, x)
    point = word + field.prime * np.round(z - word / field.prime)
    np.testing.assert_array_equal(x[0] + 1j * x[1], point)
    np.testing.assert_allclose(heard[0] + 1j * heard[1], z - point / field.prime, atol=1e-4)


def test_a_placed_point_has_both_remainders(rng):
    word, cell = rng.integers(17, size=1024).astype(np.float32), (4 + 1j) * (1 + 1j)
    wanted, points = rng.integers(8, size=(2, 1024)).astype(np.int16), np.empty((2, 1024), "f4")
    offsets = dither.uniform_square(0, 1024)
    voronoi.place(word, wanted, 17, offsets, cell, points)
    x = np.round((points[0] + 1j * points[1] - offsets) * cell)
    np.testing.assert_array_equal([x.real % 8, x.imag % 8], wanted)
    np.testing.assert_array_equal([x.real % 17, x.imag % 17], [word, 0 * word])


def test_the_continuous_dither_is_splitmix64():
    def mix(z):
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        return z ^ z >> 31

    words = [mix((mix(4 * 9 + 2) + i * 0x9E3779B97F4A7C15) % 2**64) for i in range(1, 1025)]
    parts = np.array([(word >> 48, word >> 32 & 0xFFFF) for word in words]).astype(np.int16)
    np.testing.assert_array_equal(lattice.NestedCode().dither(2, 9), parts @ [1, 1j] / 2**15)
