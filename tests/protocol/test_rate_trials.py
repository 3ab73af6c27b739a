"""When the rate control tries another code, and when it leaves well alone."""

import numpy as np
import pytest
from gnuradio.cmf.lattice import Choice
from gnuradio.cmf.protocol.rate_control import RateControl, candidates

PLAIN = candidates("auto", "lattice")
FOREIGN = Choice(7, "other")


def choices(control, rounds, gets_through):
    made = []
    for _ in range(rounds):
        made.append(control.choice)
        control.observe(made[-1], gets_through(made[-1]))
    return made


def starts_of(made, wanted):
    return [r for r in range(1, len(made)) if wanted(made[r]) and not wanted(made[r - 1])]


def test_a_choice_stands_for_six_rounds():
    rng = np.random.default_rng(0)
    made = choices(RateControl("short"), 200, lambda choice: rng.random() < 2 / choice.rate)
    changes = [round for round in range(1, 200) if made[round] != made[round - 1]]
    assert len(changes) > 5 and {round % 6 for round in changes} == {1}


def test_on_a_steady_link_it_probes_ever_more_seldom_but_never_stops():
    made = choices(RateControl("short", PLAIN), 2600, lambda choice: choice.rate <= 2)
    probes = starts_of(made, lambda choice: choice.rate > 2)
    assert np.diff([round for round in probes if round > 60]).tolist() == [180, 360, *[480] * 4]
    assert min(made[60:]).rate == 2 and sum(choice.rate > 2 for choice in made[60:]) <= 7 * 6


def test_a_code_that_would_gain_next_to_nothing_is_not_probed():
    made = choices(RateControl("short", candidates(4)), 1200, lambda c: c.kind == "lattice")
    assert {choice.kind for choice in made[100:]} == {"lattice"}


def test_a_link_that_has_improved_is_found_by_a_probe():
    control = RateControl("short", PLAIN)
    choices(control, 1000, lambda choice: choice.rate <= 2)
    assert choices(control, 700, lambda choice: True)[-1].rate == 4


def test_a_link_that_has_worsened_is_left_within_a_few_holds_however_long_it_was_good():
    control = RateControl("short", PLAIN)
    choices(control, 2000, lambda choice: True)
    made = choices(control, 120, lambda choice: choice.rate <= 2)
    assert sum(choice.rate == 2 for choice in made) > 60


@pytest.mark.parametrize("capacity", [5, 6.5, 8])
def test_without_news_three_codes_are_tried_and_each_but_once(capacity):
    control, made = RateControl("short"), []
    control.hint(capacity, 0, True)
    for _ in range(90):
        control.observe(FOREIGN, True)
        made.append(control.choice)
    assert len(set(made[:24:6])) == 4 and len(set(made[18:])) == 1


def test_a_probe_that_has_not_been_heard_of_is_not_repeated_meanwhile():
    slow, fast = Choice(1, "lattice"), Choice(2, "lattice")
    control, made = RateControl("short", [slow, fast]), []
    choices(control, 30, lambda choice: choice == slow)
    for _ in range(1500):
        control.observe(slow, True)
        made.append(control.choice)
    gaps = np.diff(starts_of(made, fast.__eq__))
    assert len(gaps) >= 2 and gaps.min() >= 300


@pytest.mark.parametrize("interrupted", [False, True])
def test_only_an_unbroken_run_of_failures_is_an_outage(interrupted):
    control, made = RateControl("short", PLAIN), []
    control.hint(8, 0)
    for round in range(240):
        control.observe(FOREIGN, interrupted and round == 100)
        made.append(control.choice.rate)
    assert made.index(0.5) == (222 if interrupted else 120) and made[-1] == 0.5
    for _ in range(6):
        control.observe(FOREIGN, True)
    assert control.choice.rate > 2


def test_at_a_fixed_rate_an_outage_does_not_tie_it_to_one_kind():
    control = RateControl("short", candidates(4))
    choices(control, 200, lambda choice: False)
    made = choices(control, 1500, lambda choice: choice.kind == "guarded")
    assert made[-500:].count(Choice(4, "guarded")) > 450


def test_a_misaligned_link_falls_back_on_the_plain_code_at_the_same_rate():
    control = RateControl("short")
    control.hint(6.5, 0)
    made = choices(control, 300, lambda c: c.rate <= (4 if c.kind == "lattice" else 3))
    assert made[150:].count(Choice(4, "lattice")) > 120
