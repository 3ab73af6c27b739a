"""Where a relay stands in the race when its link tells it the downlinks."""

import math

import numpy as np
import pytest
from gnuradio.cmf import InputError, schemes
from gnuradio.cmf.protocol.computer import Computer
from gnuradio.cmf.protocol.messages import Equation, Flag, Status, Uplink
from gnuradio.cmf.protocol.nodes import Relay
from gnuradio.cmf.protocol.race import Selector, standing_of


def uplink(downlinks=(), **facts):
    gains, samples = np.array([30, 30], np.complex64), np.zeros(1024, np.complex64)
    return Uplink(0, 1, gains, samples, downlinks=np.array(downlinks, float), **facts)


@pytest.mark.parametrize("downlinks", [(2, 9), (9, 2)])
def test_it_stands_by_the_rate_of_the_weaker_downlink(downlinks):
    standing = Computer().compute(uplink(downlinks)).standing
    assert standing == pytest.approx((math.log2(1 + 2**2) - 1) / 3.2)


def test_a_rule_is_given_the_downlinks_as_they_are(monkeypatch):
    class SecondDownlink(schemes.Selection):
        name, span = "second", (1, 11)

        def merit(self, uplink, downlink, rate):
            return np.abs(downlink[..., 1])

    monkeypatch.setitem(schemes.SELECTIONS, "second", SecondDownlink())
    assert Computer("m-cmf+second").compute(uplink((2, 9))).standing == pytest.approx(0.8)


@pytest.mark.parametrize("count", [1, 3])
def test_there_is_a_downlink_to_each_user(count):
    with pytest.raises(InputError, match=f"expected 2 downlinks, not {count}"):
        Computer().compute(uplink([5] * count))


def test_a_merit_is_placed_in_its_span_or_above_the_codes_rate():
    assert (standing_of(15, 2, (10, 30)), standing_of(3.6, 2)) == pytest.approx((0.25, 0.5))


def test_what_the_link_knows_of_the_alignment_reaches_the_log():
    records = []
    relay = Relay(Computer(), Selector(0, 2, log=records.append))
    assert relay.contend(uplink(aligned=True, phase_error=3.0)) == Flag(0)
    assert [(record.aligned, record.phase_error) for record in records] == [(True, 3.0)]


def test_a_relay_that_is_told_it_was_beaten_stays_silent_though_it_heard_no_flag():
    selector = Selector(0, 2)
    selector.offer(Equation(0, 1, 9.0, symbols=np.ones(4)))
    assert not selector.resolve(Flag(0, None, beaten=True)).symbols.size


def test_an_exchange_fails_with_either_user_and_finishes_with_both():
    running, finished, failed = Status
    pairs = [(finished, running), (finished, finished), (finished, failed), (failed, running)]
    assert list(map(Status.of_exchange, pairs)) == [running, finished, failed, failed]


@pytest.mark.parametrize("powers", [(1, 1, 1), (2, 2, 1), (1, 4, 1), (4, 1, 1), (1, 1, 0.25)])
def test_without_them_its_downlinks_are_inferred_from_the_powers(powers):
    downlink = 30**2 * powers[2] / max(powers[:2])
    rate = min(math.log2(0.5 + 30**2), math.log2(1 + downlink))
    assert Computer(powers=powers).compute(uplink()).relay_rate == pytest.approx(rate, abs=1e-3)
