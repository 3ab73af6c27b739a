"""The kernels that stand in for a line of NumPy, beside that line."""

import numpy as np
import pytest
from gnuradio.cmf import lattice, schemes, theory
from gnuradio.cmf.lattice import arguments
from gnuradio.cmf.lattice.decoder import Decoder
from gnuradio.cmf.lattice.equations import best_equation, candidates, mean_capacities
from gnuradio.cmf.lattice.field import combination
from gnuradio.cmf.lattice.intake import take_in_order
from gnuradio.cmf.lattice.tables import load_table
from gnuradio.cmf.schemes import band


def gaussian(rng, *shape):
    return rng.normal(size=(*shape, 2)).view(complex)[..., 0]


@pytest.mark.parametrize("shape", [(), (2,), (1024,), (1024, 2)])
def test_a_frame_is_taken_with_gains_of_any_shape(shape, rng):
    decoder = Decoder(load_table(1, "short"))
    decoder.channel[:] = 7
    y, g = (gaussian(rng, *each).astype(np.complex64) for each in ((1024,), shape))
    decoder.hear(y, g)
    gains = g.T if shape[-1:] == (2,) else (g, 0)
    assert np.array_equal(decoder.channel.reshape(3, -1), np.broadcast_arrays(y, *gains))


@pytest.mark.parametrize("shape", [(2,), (1024, 2)])
def test_a_frame_is_taken_in_another_order(shape, rng):
    channel, order = np.empty((3, 64, 16), np.complex64), rng.permutation(1024).astype(np.uint16)
    y, g = (gaussian(rng, *each).astype(np.complex64) for each in ((1024,), shape))
    take_in_order(y, g.ravel(), order, channel)
    assert np.array_equal(channel.reshape(3, -1), np.array(np.broadcast_arrays(y, *g.T))[:, order])


@pytest.mark.parametrize("spread, flat", [(0.01, True), (1, False)])
def test_the_summary_of_a_band(spread, flat, rng):
    gains = np.array([10, 5j]) + spread * gaussian(rng, 1024, 2)
    (typical, judged), rows = band.summarise(gains), gains[::7]
    turn = np.exp(1j * np.angle(np.sum(rows[:, 0].conj() * rows[:, 1])))
    assert typical == pytest.approx(np.mean(np.abs(rows) ** 2, axis=0) ** 0.5 * [1, turn])
    assert np.array_equal(judged, typical if flat else gains[::11])
    assert band.typical_gains(gains.real - 9).dtype == float


@pytest.mark.parametrize("p", [5, 13, 37])
def test_every_combination(p):
    w1, w2 = np.indices((p, p)).reshape(2, -1)
    for q1, q2 in zip(w1.tolist(), w2.tolist(), strict=True):
        assert np.array_equal(combination(q1, w1, q2, w2, p), (q1 * w1 + q2 * w2) % p)


@pytest.mark.parametrize("value", [1, -1j, 1.001j, -1.001, np.nan, complex(0, np.inf)])
def test_the_limit_on_parts(value):
    values = np.zeros(100, np.complex64)
    values[77] = value
    assert arguments.within(values, 1.0) == (np.abs(values.view(np.float32)) <= 1).all()


@pytest.mark.parametrize("value", [-(2**63), -1, 0, 3, 4, 2**63 - 1])
def test_the_limit_on_symbols(value):
    assert arguments.below(np.array([8, value, 0]), np.array([9, 4, 1])) == (0 <= value < 4)


@pytest.mark.parametrize("size", [0.1, 10, 1e12])
def test_the_capacities_of_a_band(size, rng):
    gains = size * gaussian(rng, 200, 2)
    snrs = np.abs(gains) ** 2
    assert mean_capacities(gains) == pytest.approx(np.log2(1 + snrs).mean(axis=0))
    assert band.weaker_link_rate(gains[0]) == pytest.approx(np.log2(1 + snrs[0].min()))
    assert band.sum_rate(gains) == pytest.approx(np.log2(1 + snrs.sum(axis=1)).mean())
    rates = np.log2(1 + snrs[::3, 1])
    expected = snrs[:, 1].mean(), rates.mean(), rates.min()
    assert band.judge_link(gains.astype(np.complex64), 1, 3) == pytest.approx(expected, rel=1e-5)


def test_the_best_equation_is_the_first_candidate_and_has_the_rate_of_theory(rng):
    scheme = schemes.by_name("m-cmf")
    for pair in 10 * gaussian(rng, 100, 2):
        for g in (pair, pair.real, pair + gaussian(rng, 50, 2)):
            (ecvs, rates), (best, rate) = candidates(g), best_equation(g)
            assert list(best) == ecvs[0].tolist() and rate == pytest.approx(rates[0])
        assert scheme.uplink_rate(pair) == pytest.approx(theory.relay_rate(pair))


@pytest.mark.parametrize("code", [lattice.LatticeCode(1), lattice.NestedCode(4)])
def test_a_user_recovers_the_same_with_its_own_message_kept_or_not(code, rng):
    own, other = code.random_message(rng), code.random_message(rng)
    own[:2], other[:2] = (1, 0), (0, 1)
    y = 50 * code.encode(code.combine((1, 1j), own, other), code.dither(2, 7))
    for sent in (None, own):
        heard = schemes.Reception(code, 7, y[None], np.array([50.0]), sent=sent)
        found = schemes.by_name("m-cmf").recover(heard, 0, code.encode(own, code.dither(0, 7)))
        assert np.array_equal(found, other)
