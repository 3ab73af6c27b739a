"""The code is a lattice, and is the same lattice on every machine."""

import doctest
import hashlib
import json
import pickle

import numpy as np
import pytest
from gnuradio.cmf import lattice
from gnuradio.cmf.lattice import tables
from hypothesis import given, settings
from hypothesis import strategies as st

PRIMES = {5: 2 + 1j, 13: 3 + 2j, 17: 4 + 1j, 29: 5 + 2j, 37: 6 + 1j}

gaussian_integers = st.builds(complex, st.integers(-50, 50), st.integers(-50, 50))
seeds = st.integers(0, 2**32)


def on_grid(x):
    """Return samples as Gaussian integers: neighbouring points are 1 apart."""
    z = x / abs(x[abs(x) > 1e-3]).min()
    np.testing.assert_allclose(z, np.round(z), atol=1e-4)
    return np.round(z).astype(complex)


def divisible(z, prime):
    return np.allclose(z / prime, np.round(z / prime), rtol=0, atol=1e-6)


@pytest.mark.parametrize("rate", lattice.RATES)
@pytest.mark.parametrize(("length", "n"), [("short", 1024), ("long", 4096)])
def test_sizes(rate, length, n):
    code = lattice.LatticeCode(rate, length)
    assert code.n == n
    assert code.rate == pytest.approx(code.k * np.log2(code.p) / n)
    assert code.rate == pytest.approx(rate, rel=0.03)


@settings(max_examples=20)
@given(a=st.tuples(gaussian_integers, gaussian_integers), seed=seeds)
def test_a_combination_of_codewords_is_the_codeword_of_the_combination(code, a, seed):
    w1, w2 = np.random.default_rng(seed).integers(code.p, size=(2, code.k))
    no_dither = np.zeros(code.n, int)
    messages = w1, w2, code.combine(a, w1, w2)
    x1, x2, x = on_grid(np.array([code.encode(w, no_dither) for w in messages]))
    assert divisible(a[0] * x1 + a[1] * x2 - x, PRIMES[code.p])


@pytest.mark.parametrize("rate", [1, 2, 3, 4])
@given(a=gaussian_integers, b=gaussian_integers)
def test_coefficients_are_residues_modulo_the_prime(rate, a, b):
    code = lattice.LatticeCode(rate)
    for z, image in zip((a, b), code.coefficients((a, b)), strict=True):
        assert 0 <= image < code.p
        assert divisible(z - image, PRIMES[code.p])


@pytest.mark.parametrize("rate", lattice.RATES)
@pytest.mark.parametrize("length", lattice.LENGTHS)
def test_codewords_meet_the_checks_in_the_data_file(rate, length, rng):
    code = lattice.LatticeCode(rate, length)
    z = on_grid(code.encode(rng.integers(code.p, size=code.k), np.zeros(code.n, int)))
    word = z.reshape(-1, 16)
    for row in json.loads(tables.path_of(f"rate-{rate:g}-{length}").read_text())["rows"]:
        assert len({column for column, _, _ in row}) == len(row)
        sums = sum(weight * np.roll(word[column], -shift) for column, shift, weight in row)
        assert divisible(sums, PRIMES[code.p])


def test_any_message_has_mean_power_one(code):
    for w in (np.zeros(code.k, int), np.full(code.k, code.p - 1)):
        x = np.array([code.encode(w, code.dither(0, round)) for round in range(50)])
        assert x.dtype == np.complex64
        assert np.mean(abs(x) ** 2) == pytest.approx(1, abs=0.01)
        assert np.mean(abs(code.encode(w)) ** 2) == pytest.approx(1, abs=0.07)


def test_extract_undoes_encode(code, rng):
    w = rng.integers(code.p, size=code.k)
    for dither in (None, code.dither(2, 9)):
        np.testing.assert_array_equal(code.extract(code.encode(w, dither), dither), w)


def test_dithers_are_uniform_and_unrelated(code):
    rounds = (0, 1, 2, 2**32, 2**60 + 1)
    dithers = np.array([code.dither(sender, round) for sender in range(3) for round in rounds])
    counts, expected = np.bincount(dithers.ravel()), dithers.size / code.p
    assert len(counts) == code.p
    assert abs(counts - expected).max() < 4.5 * np.sqrt(expected)
    assert abs(np.corrcoef(dithers) - np.eye(len(dithers))).max() < 4.5 / np.sqrt(code.n)


def test_the_dither_is_splitmix64():
    def mix(z):
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        return z ^ z >> 31

    code, round = lattice.LatticeCode(2), 2**70 + 2**61 + 12345
    start = mix((4 * round + 1) % 2**64)
    words = [mix((start + (i + 1) * 0x9E3779B97F4A7C15) % 2**64) for i in range(code.n)]
    assert code.dither(1, round).tolist() == [(word >> 32) * code.p >> 32 for word in words]


#: A change here means that this version cannot talk to the last one.
FINGERPRINTS = {
    (0.5, "short"): "859dfba74b794114",
    (1, "short"): "7c98a8cb65125964",
    (2, "short"): "c5c791c35774e3ec",
    (3, "short"): "c12750e08378d0ee",
    (4, "short"): "b0dceb6bd052bed9",
    (0.5, "long"): "631cda3c4b0643e6",
    (1, "long"): "abdb70f51e339ac5",
    (2, "long"): "c04c255ed5b28047",
    (3, "long"): "c82d308d10eae2a2",
    (4, "long"): "3ec1374b7246206b",
}


@pytest.mark.parametrize(("rate", "length"), FINGERPRINTS)
def test_the_air_format_is_pinned(rate, length):
    code = lattice.LatticeCode(rate, length)
    w = np.concatenate([[1, 2], code.pack(hashlib.shake_128(b"cmf").digest(code.payload_bytes))])
    x = np.concatenate([code.encode(w), code.encode(w, code.dither(1, 2**40))])
    digest = hashlib.sha256(on_grid(x).view(float).astype(np.int8).tobytes()).hexdigest()
    assert digest[:16] == FINGERPRINTS[rate, length]


def test_a_code_can_be_sent_to_another_process():
    copy = pickle.loads(pickle.dumps(lattice.LatticeCode(2.0, "long")))
    assert repr(copy) == "LatticeCode(rate=2, length='long')"


@pytest.mark.parametrize(
    "module",
    [
        lattice.catalogue,
        lattice.code,
        lattice.equations,
        lattice.field,
        lattice.nested,
        lattice.residues,
    ],
)
def test_the_examples_in_docstrings(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed
