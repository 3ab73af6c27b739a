import numpy as np
import pytest
from gnuradio.cmf import InputError
from gnuradio.cmf.protocol.messages import Equation, Flag
from gnuradio.cmf.protocol.race import Selector, timer_level
from hypothesis import given
from hypothesis import strategies as st


def race(rates, hears=lambda listener, sender: True):
    selectors = [Selector(relay, len(rates)) for relay in range(len(rates))]
    offers = [
        Equation(0, 1) if rate is None else Equation(0, 1, rate, symbols=np.ones(4))
        for rate in rates
    ]
    slots = {i: selectors[i].offer(offer).slot for i, offer in enumerate(offers)}
    slots = {i: slot for i, slot in slots.items() if slot is not None}
    earliest = {
        i: min((slot for j, slot in slots.items() if j != i and hears(i, j)), default=None)
        for i in slots
    }
    return [i for i in slots if selectors[i].resolve(Flag(0, earliest[i])).symbols.size]


@given(st.lists(st.none() | st.floats(1, 4.2), min_size=1, max_size=8))
def test_one_relay_wins_and_its_rate_is_the_best_to_within_a_level(rates):
    decoded = [rate for rate in rates if rate is not None]
    winners = race(rates)
    assert len(winners) == bool(decoded)
    assert all(rates[winner] >= max(decoded) - 0.1001 for winner in winners)


def test_the_lower_id_breaks_a_tie():
    assert race([None, 2.0, 2.0]) == [1]


def test_relays_that_cannot_hear_each_other_both_broadcast():
    assert race([2.0, 3.0], hears=lambda *pair: False) == [0, 1]


def test_the_timer_falls_as_the_rate_rises():
    levels = [timer_level(rate, 1, 8) for rate in np.linspace(0, 6, 100)]
    assert levels == sorted(levels, reverse=True)
    assert set(levels) == set(range(8))


def test_a_flag_for_no_race_is_refused():
    with pytest.raises(InputError, match="no flag in round 3"):
        Selector(0, 2).resolve(Flag(3))
