"""What the rate control makes of the downlink's gains, and of the other user's history."""

import pytest
from gnuradio.cmf.lattice import Choice
from gnuradio.cmf.protocol.frame import HISTORY_ROUNDS, MAX_LAG, FileState, Header
from gnuradio.cmf.protocol.link_belief import STEP_ROUNDS, LinkBelief
from gnuradio.cmf.protocol.rate_control import RateControl, candidates, check_rate

SLOW, FAST, FOREIGN = Choice(1, "lattice"), Choice(2, "lattice"), Choice(7, "other")


def fallback(hints, choices=()):
    """The code that it uses while it waits for news of its first trials."""
    control = RateControl("short", choices)
    for hint in hints:
        control.hint(*hint)
    for _ in range(30):
        control.observe(FOREIGN, True)
    return control.choice


def header(lag, history):
    return Header(FileState.NONE, 1, 1, 0, 0, 0, lag, history)


def test_it_starts_on_the_first_code_listed_which_for_auto_has_rate_2():
    assert RateControl("short", [SLOW, FAST]).choice == SLOW
    assert RateControl("short").choice == FAST


def test_rates_may_be_written_as_text():
    assert [check_rate(text) for text in ("3/2", "AUTO", "2 bits")] == [1.5, "auto", 2]


@pytest.mark.parametrize("capacity", [2, 3.5, 5, 6.5, 8])
def test_without_news_it_keeps_safely_below_the_downlinks_capacity(capacity):
    assert capacity / 2 <= fallback([(capacity, 0, True)]).rate <= capacity - 1


def test_with_no_broadcast_heard_it_expects_a_weak_link():
    assert fallback([]).rate < fallback([(8, 0)]).rate


def test_hints_are_averaged_and_old_ones_forgotten():
    assert fallback([(8, 0), (2, 0)]) == fallback([(5, 0)]) != fallback([(2, 0)])
    assert fallback([(2, 0)] * 1000 + [(8, 0)] * 200) == fallback([(8, 0)])
    assert fallback([(8, 0)] * 32 + [(0, 0)]) == fallback([(7.75, 0)])


@pytest.mark.parametrize(
    "dips, kind", [([0], "nested"), ([4], "guarded"), ([2.8, 0], "nested"), ([0, 3.2], "guarded")]
)
def test_a_band_with_dips_falls_back_on_the_code_that_guards_against_them(dips, kind):
    assert fallback([(6.5, dip, True) for dip in dips], candidates(5.5)).kind == kind


def test_only_aligned_users_fall_back_on_a_code_that_needs_them_so():
    kinds = [fallback([(6.5, 0, *aligned)]).kind for aligned in ([], [False], [True])]
    assert kinds == ["lattice", "lattice", "nested"]


def settles_on(news):
    """The usual choice, when ``news(control, round)`` follows each frame of the fast code."""
    control, chosen = RateControl("short", [SLOW, FAST]), []
    for round in range(0, 6000, 100):
        control.observe(SLOW, True)
        control.hear(round, FAST, header(MAX_LAG * 100, 0))
        news(control, round)
        chosen.append(control.choice)
    return max((SLOW, FAST), key=chosen[30:].count)


@pytest.mark.parametrize("lag", [0, 3])
@pytest.mark.parametrize("age", [0, 1, HISTORY_ROUNDS - 1])
def test_a_rounds_own_bit_in_the_history_decides_it(lag, age):
    for history, settled in [(1 << age, FAST), (0xFFFF ^ 1 << age, SLOW)]:

        def news(control, round, history=history):
            control.hear(round + lag + age, FOREIGN, header(lag, history))

        assert settles_on(news) == settled


def test_a_round_that_the_history_no_longer_holds_is_not_taken_for_lost():
    def news(control, round):
        control.hear(round + HISTORY_ROUNDS, FOREIGN, header(0, 0))

    assert settles_on(news) == FAST


def test_a_round_is_judged_once_and_only_by_a_history_that_covers_it():
    def news(control, round):
        control.hear(round + 1, FOREIGN, header(2, 0))
        control.hear(round + 2, FOREIGN, header(2, 1))
        control.hear(round + 3, FOREIGN, header(2, 0))

    assert settles_on(news) == FAST


def test_the_other_users_losses_are_told_apart_as_new_or_going_on(monkeypatch):
    control, told = RateControl("short", [SLOW, FAST]), []
    monkeypatch.setattr(LinkBelief, "retract", lambda self, code, again: told.append(again))
    for round in range(12):
        control.hear(round, FAST, header(1, int(round - 1 not in (2, 3, 5, 8, 9))))
    assert told == [False, True, True, False, True]


@pytest.mark.parametrize("delay", [8, 40])
def test_it_forecasts_the_link_for_about_as_long_as_its_news_takes(monkeypatch, delay):
    control, asked, chances = RateControl("short"), [], LinkBelief.chances
    monkeypatch.setattr(LinkBelief, "chances", lambda *a: asked.append(a[1]) or chances(*a))
    under_way = [control.choice] * delay
    for _ in range(400):
        under_way.append(control.choice)
        control.observe(choice := under_way.pop(0), choice.rate <= 3)
    assert delay / 2 < asked[-1] - STEP_ROUNDS / 2 <= delay + 1
