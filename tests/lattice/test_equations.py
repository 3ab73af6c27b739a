"""One ECV for a whole band, and decoding both users."""

import itertools

import numpy as np
import pytest
from gnuradio.cmf import lattice, theory
from gnuradio.cmf.lattice.equations import sample
from hypothesis import given, settings
from hypothesis import strategies as st

CODES = [lattice.LatticeCode(1), lattice.LatticeCode(3), lattice.NestedCode(5)]
ECVS = np.array(list(itertools.product(range(-4, 5), repeat=4)), float).view(complex)

gains = st.complex_numbers(max_magnitude=1e6)


def band_rates(g, ecvs):
    misfits = abs(np.outer(ecvs[:, 1], g[:, 0]) - np.outer(ecvs[:, 0], g[:, 1])) ** 2
    costs = np.sum(abs(ecvs) ** 2, axis=1)[:, None] + misfits
    return np.log2((1 + np.sum(abs(g) ** 2, axis=1)) / costs).mean(axis=1)


@pytest.mark.parametrize("code", CODES, ids=repr)
@pytest.mark.parametrize("echo", [0, 0.1, 0.5])
def test_no_usable_ecv_has_a_better_rate_over_the_band(code, echo, rng):
    usable = ECVS[[code.usable(a) for a in ECVS]]
    turns = np.exp(2j * np.pi * np.arange(code.n) / 48)[:, None]
    for direct, late in 5 * rng.normal(size=(15, 2, 4)).view(complex):
        g = direct + echo * late * turns
        ecvs, rates = lattice.ranked_equations(code, g, 3)
        np.testing.assert_allclose(rates, band_rates(sample(g), ecvs))
        assert band_rates(g[:48], ecvs)[0] > band_rates(g[:48], usable).max() - 0.05


def test_on_a_flat_band_the_ranking_is_that_of_the_theory(rng):
    for g in [*30 * rng.normal(size=(50, 4)).view(complex), *30 * rng.normal(size=(50, 2))]:
        ecvs = lattice.ranked_equations(CODES[1], g, 2)[0]
        np.testing.assert_array_equal(ecvs, theory.ranked_ecvs(g, 17, 2))


@pytest.mark.parametrize("code", CODES, ids=repr)
@settings(max_examples=60)
@given(g1=gains, ratio=st.sampled_from([0, 2, 1 + 1j, 2 + 1j, 4 + 1j, 5, 17, 34]) | gains)
def test_an_unusable_pair_is_never_chosen(code, g1, ratio):
    ecvs = lattice.ranked_equations(code, (g1, g1 * ratio), 4)[0]
    assert len(ecvs) and all(map(code.usable, ecvs))


@pytest.mark.parametrize(
    ("code", "g"),
    [
        (lattice.LatticeCode(2), (30, 30 * (1.4 + 0.4j))),
        (lattice.NestedCode(3), (30, 30 * (1.4 + 0.4j))),
        (lattice.NestedCode(3), (5, 40)),
    ],
)
def test_both_users_are_decoded_jointly(code, g, uplink):
    y, messages, dithers = uplink(code, np.array(g))
    np.testing.assert_array_equal(code.decode_jointly(y, g, dithers), messages)


@pytest.mark.parametrize("code", [lattice.LatticeCode(3), lattice.NestedCode(3)], ids=repr)
def test_joint_decoding_succeeds_more_often_than_decoding_in_turn(code, uplink, rng):
    counts = np.zeros(2)
    for g in 7 * rng.normal(size=(100, 4)).view(complex):
        y, messages, dithers = uplink(code, g)
        found = [way(y, g, dithers) for way in (code.decode_in_turn, code.decode_jointly)]
        assert all(both is None or np.array_equal(both, messages) for both in found)
        counts += [both is not None for both in found]
    assert counts[1] >= counts[0] + 5


def test_beyond_the_sum_capacity_nothing_is_decoded(uplink):
    code, g = lattice.LatticeCode(3), np.array([5, 5j])
    y, _, dithers = uplink(code, g)
    assert code.decode_jointly(y, g, dithers) is None
