"""Which term of the shapes a steering relay sends next, and when the shapes are used."""

import cmath

import numpy as np
import pytest
from gnuradio.cmf.lattice import Choice
from gnuradio.cmf.modem.aiming import best_ratio
from gnuradio.cmf.modem.forecast import POINTS
from gnuradio.cmf.modem.steering import Steering
from gnuradio.cmf.modem.weights import TERMS, Feedback, shape_basis
from gnuradio.cmf.phy.ofdm import Numerology

WIDE = Numerology(128, 32)
BASIS = shape_basis(WIDE)[:, np.round(np.linspace(0, WIDE.width - 1, POINTS)).astype(int)]
CODE = Choice(4, "guarded")


def gains_of(first, second, size=20):
    """Each user's channel, from its terms beside the constant."""
    return size * np.array(
        [BASIS[0] + sum(v * BASIS[term] for term, v in each.items()) for each in (first, second)]
    )


def plans(gains, count, error=0.0, code=CODE):
    steering = Steering(3, BASIS)
    return [steering.plan(gains, error, code) for _ in range(count)]


def words(*arguments):
    return [Feedback.parse(plan.word) for plan in plans(*arguments)]


def test_the_term_that_is_furthest_off_goes_first():
    sent = words(gains_of({2: 0.1}, {1: 0.2j, 5: -0.15}), 3)
    assert [(each.relay, each.user, each.term) for each in sent] == [
        (3, 1, 1),
        (3, 1, 5),
        (3, 0, 2),
    ]
    assert [each.value for each in sent] == pytest.approx([0.2j, -0.15, 0.1], abs=0.015)


def test_once_all_is_told_every_term_is_repeated_in_turn():
    sent = words(gains_of({}, {1: 0.4}), 10 + 2 * TERMS)[10:]
    assert len({(each.user, each.term) for each in sent}) == 2 * TERMS


@pytest.mark.parametrize("size, users", [(0.06, [1, 1, 1, 0] * 3), (0.15, [1] * 12)])
def test_every_fourth_word_is_a_repeat_unless_something_is_far_off(size, users):
    sent = words(gains_of({}, dict.fromkeys(range(4, TERMS), size)), 12)
    assert [each.user for each in sent] == users


def test_a_large_change_is_told_again_before_a_far_smaller_one():
    sent = words(gains_of({}, {1: 0.6, 2: 0.1}), 4)
    terms = [each.term for each in sent if each.user == 1 and each.term]
    assert terms[:3] == [1, 1, 2]


def test_shapes_are_asked_for_only_where_they_beat_a_flat_weight():
    assert words(gains_of({1: 0.6}, {1: -0.6}), 6)[-1].shaped
    assert not words(gains_of({}, {}), 1)[0].shaped


@pytest.mark.parametrize("error, stronger, aligned", [(0.01, 1, 1), (0.2, 1, 0), (0.06, 1.3, 1)])
def test_on_a_flat_band_a_mere_turn_counts_as_alignment_only_if_it_is_trusted(
    error, stronger, aligned
):
    gains = gains_of({}, {}, size=5) * [[1], [stronger * cmath.exp(1j)]]
    assert plans(gains, 1, error, Choice(3.5, "nested"))[0].aligned == aligned


@pytest.mark.parametrize("size, ratio", [(2.3, -1j), (2, 1)])
def test_a_band_that_is_not_worth_aligning_is_turned_only_if_the_sum_may_then_decode(size, ratio):
    gains = gains_of({1: 0.5}, {1: 0.5}, size=size) * [[1], [0.8j]]
    plan = plans(gains, 8, code=Choice(2, "lattice"))[-1]
    word = Feedback.parse(plan.word)
    assert not plan.aligned and not word.shaped and word.ratio == pytest.approx(ratio, abs=0.06)
    assert cmath.rect(1, plan.turn) == pytest.approx(1j * ratio, abs=0.06)


@pytest.mark.parametrize("second", [20, 40, 60])
def test_gains_that_already_suit_an_equation_are_left_at_full_power(second):
    ratio = best_ratio(20, second, 1e-4, Choice(4, "lattice"))
    assert abs(ratio) == pytest.approx(1, abs=1e-6)


def test_power_is_given_away_only_where_the_code_needs_it():
    """At gains of 4.9 and 5.6, the rate of (1, 1) is 4.5 at full power and 4.6 when aligned."""
    assert abs(best_ratio(4.9, 5.6, 1e-6, Choice(4, "lattice"))) < 0.99
    assert abs(best_ratio(4.9, 5.6, 1e-6, Choice(2.5, "nested"))) == pytest.approx(1)


def test_a_user_that_was_not_heard_at_all_breaks_nothing():
    assert cmath.isfinite(best_ratio(0, 9, 0.01, CODE)) and cmath.isfinite(
        best_ratio(9, 0, 0, CODE)
    )


@pytest.mark.parametrize("second, code", [(43, Choice(4, "lattice")), (37, Choice(4, "lattice"))])
def test_a_flat_band_is_aimed_at_the_best_equation_and_not_always_at_equal_gains(second, code):
    gains = gains_of({}, {}, size=1) * [[20], [second]]
    (word,) = words(gains, 1, 1e-4, code)
    assert word.ratio == pytest.approx(best_ratio(20, second, 1e-4, code), abs=0.03)
    assert abs(word.ratio * second / 20 - 1) > 0.3


@pytest.mark.parametrize("code", [Choice(4, "lattice"), Choice(4.5, "nested")])
def test_where_only_the_smallest_equation_can_decode_the_users_are_made_equal(code):
    assert best_ratio(5.6, 7, 1e-6, code) == pytest.approx(0.8, abs=0.1)
