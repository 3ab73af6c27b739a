"""A relay's first half alone, on uplinks that are made by hand."""

import cmath
import math

import numpy as np
import pytest
from gnuradio.cmf import InputError, schemes, theory
from gnuradio.cmf.protocol import feedback
from gnuradio.cmf.protocol.computer import Computer, node_powers
from gnuradio.cmf.protocol.decoder import UserDecoder
from gnuradio.cmf.protocol.messages import Uplink
from gnuradio.cmf.protocol.shapes import code_of, shaped_gains
from gnuradio.cmf.rounds import RELAY, round_dither

CODE = code_of(1, "short")
MESSAGES = np.random.default_rng(0).integers(CODE.p, size=(2, CODE.k))
SOUNDING = "a-cmf-total"


def uplink(gains, round=0, slots=1):
    gains = np.array(gains, np.complex64)
    x = gains[:, None] * [CODE.encode(MESSAGES[j], round_dither(CODE, j, round)) for j in range(2)]
    return Uplink(round, 1, gains, x.sum(axis=0) if slots == 1 else x.ravel())


def sounding(gains, round=0):
    return Uplink(round, 1, np.array(gains, np.complex64))


def test_powers_add_to_the_snr():
    assert node_powers(10, (0, -10, 20)) == pytest.approx((10, 1, 1000))
    assert node_powers(-100, (-50, 50, 0)) == pytest.approx((1e-15, 1e-5, 1e-10))
    for snr_db, powers_db in [(101, (0, 0, 0)), (0, (0, 51, 0)), (0, (-51, 0, 0))]:
        with pytest.raises(InputError, match="must be from"):
            node_powers(snr_db, powers_db)
    for powers_db in [(0, 0), 0, [(0, 0, 0)] * 3]:
        with pytest.raises(InputError, match="three numbers"):
            node_powers(0, powers_db)


def test_bad_arguments_are_named():
    Computer(attempts=1), Computer(attempts=40)
    for bad in [{"attempts": 0}, {"attempts": 41}, {"front_end": "x"}, {"scheme": "x"}]:
        with pytest.raises(InputError, match=next(iter(bad))):
            Computer(**bad)
    with pytest.raises(InputError, match="expected 2 gains"):
        shaped_gains(np.ones(3), 2, 8)


@pytest.mark.parametrize("scheme, slots, ecv", [("m-cmf", 1, (1, 2)), ("df3", 2, (1, 1))])
def test_the_broadcast_is_the_equation(scheme, slots, ecv):
    heard = uplink((10, 20), 7, slots)
    heard.carrier_offsets, heard.delays = np.array([1.0, 2.0]), np.array([3.0, 4.0])
    equation = Computer(scheme).compute(heard)
    sent = CODE.extract(equation.symbols, round_dither(CODE, RELAY, 7))
    assert np.array_equal(sent, CODE.combine(ecv, *MESSAGES)) and tuple(equation.ecv) == ecv
    assert (*equation.carrier_offsets, *equation.delays, *equation.gains) == (1, 2, 3, 4, 10, 20)


def test_it_tells_how_it_forwarded():
    assert Computer("df2").compute(uplink((3, 30))).successive
    assert Computer("af").compute(uplink((4, 8))).amplification == pytest.approx(1 / 9)


@pytest.mark.parametrize(
    "scheme, slots, powers, rate",
    [
        ("m-cmf", 1, (1, 1, 1), math.log2(100.5)),
        ("m-cmf", 1, (4, 4, 1), math.log2(26)),  # The downlinks are the weaker.
        ("df3", 2, (1, 1, 1), math.log2(101)),
        (SOUNDING, 1, (1, 1, 1), math.log2(100.5)),
    ],
)
def test_its_rate_is_that_of_a_code_that_would_get_through(scheme, slots, powers, rate):
    equation = Computer(scheme, powers=powers).compute(uplink((10, 10), slots=slots))
    assert equation.relay_rate == pytest.approx(rate, abs=0.01)


def test_a_link_too_weak_for_the_code_is_not_even_amplified():
    assert not Computer("af").compute(uplink((0.9, 50))).symbols.size
    assert Computer("af").compute(uplink((1.1, 50))).symbols.size
    assert Computer(SOUNDING).compute(sounding((0.5, 50))).feedback is None


def test_feedback_asks_for_the_best_weights_as_shares_of_each_power():
    powers, h = np.array([4.0, 9.0]), np.array([5, 4j])
    equation = Computer(SOUNDING, powers=(*powers, 100)).compute(sounding(h * powers**0.5))
    best = theory.allocate_power(h, powers, "total")
    asked = feedback.weights_of(equation.feedback) * powers**0.5
    assert np.abs(asked) == pytest.approx(np.abs(best.weights), rel=0.02)
    assert equation.aligned and equation.relay_rate == pytest.approx(best.rate)


def test_it_stops_aligning_while_the_phase_does_not_hold_and_then_resumes():
    computer, gains = Computer(SOUNDING), np.array([10, 14j])

    def play(round, degrees):
        plan = computer.compute(sounding(gains, round))
        turn = np.array([1, cmath.exp(1j * math.radians(degrees))])
        data = computer.compute(uplink(gains * feedback.weights_of(plan.feedback) * turn, round))
        assert data.phase_error == pytest.approx(degrees, abs=0.01) and data.aligned == plan.aligned
        return plan

    assert all(play(round, -11).aligned for round in range(4))
    unaligned = [play(round, -13) for round in range(4, 14)][-1]
    assert not unaligned.aligned and unaligned.feedback == feedback.FULL_POWER
    assert unaligned.relay_rate == pytest.approx(theory.relay_rate(gains))
    assert [play(round, 2) for round in range(14, 26)][-1].aligned
    assert computer.compute(uplink(gains, 25)).phase_error is None  # A plan is checked once.


def test_a_rule_places_its_merit_in_its_span(monkeypatch):
    class WeakerDownlink(schemes.Selection):
        name, span = "weaker", (2, 10)

        def merit(self, uplink, downlink, rate):
            return np.abs(downlink).min()

    monkeypatch.setitem(schemes.SELECTIONS, "weaker", WeakerDownlink())
    heard = uplink((8, 30))
    assert Computer("m-cmf+weaker", powers=(4, 4, 1)).compute(heard).standing == pytest.approx(0.25)
    assert Computer("m-cmf").compute(heard).standing is None


@pytest.mark.parametrize("part", [Computer, lambda name: UserDecoder(0, name)])
def test_a_scheme_that_is_only_a_formula_is_refused(monkeypatch, part):
    monkeypatch.setitem(schemes.SCHEMES, "formula", schemes.Scheme())
    with pytest.raises(InputError, match="no coded link"):
        part("formula")
