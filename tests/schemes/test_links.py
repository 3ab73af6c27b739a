import numpy as np
import pytest
from gnuradio.cmf import InputError, schemes
from gnuradio.cmf.channel.fading import complex_noise, draw_gains
from gnuradio.cmf.lattice import LatticeCode
from gnuradio.cmf.protocol import feedback
from gnuradio.cmf.protocol.computer import Computer
from gnuradio.cmf.protocol.messages import Uplink
from gnuradio.cmf.rounds import round_dither
from gnuradio.cmf.simulation.symbol_trials import run_rounds

from support import CODED_SCHEMES, powers


def failure_rate(scheme, rate, snr_db, kind, rounds):
    h = draw_gains(np.random.default_rng(0), kind, np.ones((2, 2)), rounds)
    return 1 - run_rounds(scheme, h, powers(snr_db), rate, "short", 0).received.all(axis=1).mean()


def forward(g, **options):
    """What M-CMF offers for gains ``g``, once it has been checked against the messages."""
    code, rng, g = LatticeCode(), np.random.default_rng(0), np.array(g)
    messages = rng.integers(code.p, size=(2, code.k))
    x = [code.encode(w, round_dither(code, user, 0)) for user, w in enumerate(messages)]
    heard = schemes.Reception(code, 0, (g @ x + complex_noise(rng, code.n))[None], g, **options)
    offer = schemes.by_name("m-cmf").forward(heard)
    assert np.array_equal(offer.symbols, heard.encode(code.combine(offer.ecv, *messages)))
    return offer


@pytest.mark.parametrize("front_end", ["exact", "modulo"])
def test_the_relay_decodes_the_best_ecv(front_end):
    offer = forward([6, 12], front_end=front_end)
    assert not offer.successive
    assert offer.ecv[1] / offer.ecv[0] == 2


@pytest.mark.parametrize("front_end", ["exact", "modulo"])
@pytest.mark.parametrize("g", [[30, 2.5], [2.5, 30]])
def test_a_zero_in_the_best_ecv_means_decoding_in_turn(g, front_end):
    offer = forward(g, front_end=front_end)
    assert offer.successive
    assert offer.ecv.tolist() == [1, 1]


def test_an_ecv_that_is_zero_in_the_field_is_never_used():
    assert all(LatticeCode().coefficients(forward([20, 20 * (2 + 1j)], attempts=3).ecv))


def test_the_relay_tries_the_next_ecv(monkeypatch):
    decode, tried = schemes.Reception.decode_equation, []

    def fail_first(self, ecv):
        tried.append(ecv[1] / ecv[0])
        return decode(self, ecv) if len(tried) > 1 else None

    monkeypatch.setattr(schemes.Reception, "decode_equation", fail_first)
    assert not forward([20, 30j], attempts=3).successive
    assert len(set(tried)) == 2


@pytest.mark.parametrize("name", CODED_SCHEMES)
def test_coded_links_lie_between_their_formula_and_the_bound(name):
    """With 3.5 dB to spare a round gets through, and past Theorem 1 none does."""
    scheme, h = (
        schemes.by_name(name),
        draw_gains(np.random.default_rng(1), "complex", np.ones((1, 2)), 200),
    )
    through = run_rounds(name, h, powers(12), 1, "short", 0).received.all(axis=1)
    easy = scheme.rates(h[:, 0], powers(12 - 3.5)).min(axis=1) * scheme.slots / 2 > 1
    impossible = powers(12)[0] * np.abs(h[:, 0]).min(axis=1) ** 2 < 1
    assert easy.sum() > 60 and through[easy].mean() > 0.95
    assert impossible.any() and not through[impossible].any()


def test_two_relays_fail_at_most_one_round_in_100_at_15_5_db(size):
    assert failure_rate("m-cmf", 1, 15.5, "rayleigh", size(1500, full=4000)) <= 0.01


@pytest.mark.full
def test_alignment_pays_at_rate_3():
    aligned, plain = (failure_rate(name, 3, 22, "complex", 600) for name in ("a-cmf", "m-cmf"))
    assert aligned < plain


@pytest.mark.parametrize("name", ["a-cmf", "a-cmf-total"])
def test_feedback_respects_the_power_limit(name):
    limits = np.array([100.0, 300.0])
    computer = Computer(name, powers=(*limits, 300.0))
    for h in draw_gains(np.random.default_rng(0), "complex", np.ones(2), 200):
        word = computer.compute(Uplink(0, 1, h * np.sqrt(limits))).feedback
        used = limits * np.abs(feedback.weights_of(word or feedback.FULL_POWER)) ** 2
        assert np.all(used <= limits * 1.0001) if name == "a-cmf" else used.sum() <= 400.01


def test_a_scheme_without_a_relay_is_only_a_formula(monkeypatch):
    monkeypatch.setitem(schemes.SCHEMES, "formula", schemes.Scheme())
    with pytest.raises(InputError, match="rate formula"):
        schemes.by_name("formula", coded=True)
