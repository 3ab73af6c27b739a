"""What the belief about a link makes of runs of failures, and of news that is taken back."""

import numpy as np
import pytest
from gnuradio.cmf.lattice import code_of
from gnuradio.cmf.protocol.link_belief import STEP_ROUNDS, LinkBelief

CODES = [code_of(rate, "short", "lattice") for rate in (1, 2, 3)]


def after(outcomes):
    belief = LinkBelief(CODES)
    for round, success in enumerate(outcomes):
        belief.observe(1, success)
        if round % STEP_ROUNDS == 0:
            belief.step()
    return belief


def chance(belief, rounds):
    return belief.chances(rounds).soon[1].mean()


def test_scattered_failures_say_nothing_of_the_next_round():
    belief = after([True, True, False] * 200)
    assert [chance(belief, rounds) for rounds in (0, 600)] == pytest.approx([2 / 3] * 2, abs=0.04)


def test_a_run_of_failures_on_a_link_that_fades_is_expected_to_end():
    belief = after(([True] * 40 + [False] * 20) * 10)
    assert chance(belief, 0) < 0.3 < chance(belief, 18) < chance(belief, 600)
    assert chance(belief, 600) == pytest.approx(2 / 3, abs=0.1)
    assert belief.chances(0).usual[1].mean() == pytest.approx(chance(belief, 600), abs=0.03)


def test_successes_that_are_taken_back_later_count_as_failures():
    belief, rng, lost = LinkBelief(CODES), np.random.default_rng(0), False
    for _ in range(150):
        for _ in range(STEP_ROUNDS):
            belief.observe(1, True)
        belief.step()
        for _ in range(STEP_ROUNDS):
            again, lost = lost, rng.random() < 0.3
            if lost:
                belief.retract(1, again)
    belief.step()
    assert chance(belief, 0) == pytest.approx(0.7, abs=0.06)
