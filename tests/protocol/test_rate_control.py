import collections

import numpy as np
import pytest
from gnuradio.cmf.lattice import RATES, LatticeCode
from gnuradio.cmf.protocol import frame
from gnuradio.cmf.protocol.rate_control import RateControl

PAYLOADS = {rate: frame.capacity(LatticeCode(rate)) for rate in RATES}


def share_of_best(control, chances, rounds, rng):
    """Goodput against the best fixed rate's, with news of a round coming eight rounds late."""
    chance, total = dict(zip(RATES, chances, strict=True)), 0
    under_way = collections.deque([control.rate] * 8)
    for _ in range(rounds):
        under_way.append(control.rate)
        rate = under_way.popleft()
        success = rng.random() < chance[rate]
        control.observe(rate, success)
        total += success * PAYLOADS[rate]
    return total / rounds / max(chance[rate] * PAYLOADS[rate] for rate in RATES)


@pytest.mark.parametrize(
    "chances",
    [(1, 0, 0, 0, 0), (1, 1, 0, 0, 0), (0.97, 0.8, 0.2, 0.01, 0), (1, 1, 0.9, 0.7, 0.3), (1,) * 5],
)
def test_it_finds_the_best_rate(chances):
    assert share_of_best(RateControl("short"), chances, 1500, np.random.default_rng(0)) > 0.88


def test_it_follows_a_link_that_changes():
    control, rng = RateControl("short"), np.random.default_rng(0)
    for chances in [(1,) * 5, (1, 0.9, 0.1, 0, 0), (1,) * 5, (0,) * 5, (1, 1, 1, 0, 0)]:
        if any(chances):
            assert share_of_best(control, chances, 1500, rng) > 0.75
        else:
            for _ in range(500):
                control.observe(control.rate, False)
