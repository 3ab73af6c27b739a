"""The ECV searches against exhaustive ones."""

import itertools

import numpy as np
import pytest
from gnuradio.cmf import theory
from gnuradio.cmf.errors import InputError
from hypothesis import given
from hypothesis import strategies as st

PRIMES = {5: 2 + 1j, 13: 3 + 2j, 17: 4 + 1j, 29: 5 + 2j, 37: 6 + 1j, 41: 5 + 4j}
real_gains = st.tuples(*[st.floats(-1e3, 1e3)] * 2)
complex_gains = st.tuples(*[st.complex_numbers(max_magnitude=1e3)] * 2)


def cost(g, a1, a2):
    return abs(a1) ** 2 + abs(a2) ** 2 + abs(g[0] * a2 - g[1] * a1) ** 2


def integers(reach, is_complex):
    line = np.arange(-reach, reach + 1)
    return (line[:, None] + 1j * line).ravel() if is_complex else line


def least_cost(g, bound):
    """Try every a1 with |a1|² ≤ bound, each with the a2 nearest to its continuous optimum."""
    a1 = integers(int(bound**0.5) + 1, np.iscomplexobj(g))
    a1 = a1[a1 != 0]
    a2 = np.rint(np.conj(g[0]) * g[1] * a1 / (1 + abs(g[0]) ** 2))
    return min(cost(g, a1, a2).min(), cost(g, 0, 1))


def draw(seed, count, snr_db, is_complex):
    parts = np.random.default_rng(seed).normal(size=(2, count, 2)) * 10 ** (snr_db / 20)
    return (parts[0] + 1j * parts[1]) / 2**0.5 if is_complex else parts[0]


def in_field(z, p):
    i = next(i for i in range(p) if (PRIMES[p].real + PRIMES[p].imag * i) % p == 0)
    return (np.real(z) + np.imag(z) * i).astype(int) % p


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("snr_db", range(-20, 61, 10))
def test_best_ecv_agrees_with_exhaustive_search(snr_db, is_complex):
    gains = draw(1, 300, snr_db, is_complex)
    gains[:5, 0] = gains[3:8, 1] = 0
    for g, a in zip(gains, theory.best_ecv(gains), strict=True):
        assert cost(g, *a) == pytest.approx(least_cost(g, cost(g, *a)), rel=1e-9)


@given(real_gains | complex_gains)
def test_best_ecv_is_optimal_integral_and_canonical(g):
    a = theory.best_ecv(g)
    assert np.iscomplexobj(a) == np.iscomplexobj(g)
    assert (a == np.rint(a)).all()
    assert cost(g, *a) == pytest.approx(least_cost(g, cost(g, *a)), rel=1e-9)
    lead = a[np.flatnonzero(a)[0]]
    assert lead.real > 0 and lead.imag >= 0


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("p", PRIMES)
def test_ranked_ecvs_are_the_best_of_each_field_equation(p, is_complex):
    coefficients = integers(9 if is_complex else 80, is_complex)
    coefficients = coefficients[in_field(coefficients, p) != 0]
    inverses = np.array([0] + [pow(x, -1, p) for x in range(1, p)])
    a1, a2 = (axis.ravel() for axis in np.meshgrid(coefficients, coefficients))
    ratios = in_field(a2, p) * inverses[in_field(a1, p)] % p
    # The last channel's best ECV has a coefficient that is zero in the field.
    awkward = [9, 9 * PRIMES[p]] if is_complex else [2, 2 * p]
    for g in [*draw(2, 2, 0, is_complex), *draw(3, 3, 18, is_complex), awkward]:
        costs = cost(g, a1, a2)
        expected = sorted(costs[ratios == ratio].min() for ratio in range(1, p))
        found = theory.ranked_ecvs(g, p, 4).T
        assert cost(g, *found) == pytest.approx(expected[:4])


@given(real_gains | complex_gains, st.sampled_from(list(PRIMES)))
def test_ranked_ecvs_are_distinct_solvable_and_in_order(g, p):
    a1, a2 = theory.ranked_ecvs(g, p, 100).T
    pairs = zip(in_field(a1, p).tolist(), in_field(a2, p).tolist(), strict=True)
    assert sorted(y * pow(x, -1, p) % p for x, y in pairs) == list(range(1, p))
    assert all(x <= y * (1 + 1e-9) for x, y in itertools.pairwise(cost(g, a1, a2)))


@pytest.mark.parametrize("shape", [(2,), (0, 2), (3, 4, 2)])
def test_batch_axes_are_kept(shape):
    assert theory.best_ecv(np.ones(shape)).shape == shape
    assert theory.relay_rate(np.ones(shape)).shape == shape[:-1]
    assert theory.allocate_power(np.ones(shape), 1).rate.shape == shape[:-1]


def test_strided_read_only_and_single_precision_gains_work():
    gains = np.array([[10, 1], [21, 9]], np.complex64).T
    assert theory.best_ecv(gains).tolist() == [[1, 2], [0, 1]]
    assert theory.best_ecv(np.broadcast_to(np.array([10, 21j]), (1, 2))).tolist() == [[1, 2j]]


@pytest.mark.parametrize(
    ("g", "cause"),
    [
        ([1, np.nan], "finite"),
        ([1, complex(0, np.inf)], "finite"),
        ([1, 2, 3], "last axis"),
        (1.0, "last axis"),
        (["a", "b"], "numbers"),
        ([[1, 2], [3]], "numbers"),
        ([1, 1e200], "exceed"),
    ],
)
def test_bad_gains_are_refused(g, cause):
    for function in (theory.best_ecv, theory.relay_rate):
        with pytest.raises(InputError, match=cause):
            function(g)


@pytest.mark.parametrize(
    ("g", "p", "count", "cause"),
    [
        ([[1, 2]], 5, 1, "one channel"),
        ([1, 2], 7, 1, "prime"),
        ([1, 2], 25, 1, "prime"),
        ([1, 2], 5, 0, "count"),
    ],
)
def test_bad_rankings_are_refused(g, p, count, cause):
    with pytest.raises(InputError, match=cause):
        theory.ranked_ecvs(g, p, count)
