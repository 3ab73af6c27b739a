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


@pytest.mark.parametrize("bad", [(0, 0), (0, 9), (-1, 2), (2, 2), (0, 1, 0), (0, 1, 257)], ids=str)
def test_bad_arguments_are_refused(bad):
    Selector(0, 1, 1), Selector(7, 8, 256)
    with pytest.raises(InputError, match="must be a whole number"):
        Selector(*bad)


@pytest.mark.parametrize("standing, level", [(-5, 3), (0.24, 3), (0.25, 2), (0.99, 0), (7, 0)])
def test_a_rules_standing_sets_the_timer_whatever_the_rate(standing, level):
    offer = Equation(0, 1, 2.0, symbols=np.ones(4), standing=standing)
    assert Selector(1, 3, levels=4).offer(offer).slot == 3 * level + 1


def test_each_outcome_is_logged_once():
    records = []
    selector = Selector(1, 2, levels=4, log=records.append)
    assert selector.offer(Equation(0, 1)) == Flag(0, None)
    for round, earliest in [(1, 0), (2, 1)]:  # Its own slot is 1, and its own flag is no rival.
        selector.offer(Equation(round, 1, 9.0, symbols=np.ones(4), amplification=0.5))
        broadcast = selector.resolve(Flag(round, earliest))
    assert broadcast.amplification == 0.5
    assert [(r.round, r.relay, r.decoded, r.timer, r.won) for r in records] == [
        (0, 1, False, None, False),
        (1, 1, True, 0, False),
        (2, 1, True, 0, True),
    ]


@pytest.mark.parametrize("symbols", [4, 0])
def test_the_winner_of_a_sounding_feeds_back_and_then_needs_no_second_race(symbols):
    records = []
    selector = Selector(0, 2, levels=4, log=records.append)
    assert selector.offer(Equation(5, 1, 9.0, feedback=3)).slot == 0
    assert selector.resolve(Flag(5)).feedback == 3 and not records
    assert selector.offer(Equation(5, 1, symbols=np.ones(symbols))).symbols.size == symbols
    assert [(record.timer, record.won) for record in records] == [(0, bool(symbols))]


def test_abandoned_rounds_are_forgotten():
    selector = Selector(0, 2)
    for round in range(256):
        selector.offer(Equation(round, 1, symbols=np.ones(4)))
    assert selector.resolve(Flag(1)).symbols.size
    with pytest.raises(InputError):
        selector.resolve(Flag(0))
