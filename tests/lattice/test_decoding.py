import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio.cmf import lattice
from gnuradio.cmf.lattice import encoder
from gnuradio.cmf.lattice.decoder import Decoder
from gnuradio.cmf.lattice.tables import Table, load_table, path_of

SKEW = 1.3 * np.exp(0.35j)


def gains(code, direction, a, gap_db):
    """Return g along ``direction``, ``gap_db`` above where ``a`` has the code's rate."""
    h, a = np.array(direction), np.array(a)
    powers = np.logspace(-1, 3, 20001)
    noise = np.vdot(a, a).real - powers * abs(np.vdot(h, a)) ** 2 / (
        1 + powers * np.vdot(h, h).real
    )
    return h * np.sqrt(powers[-np.log2(noise) >= code.rate][0] * 10 ** (gap_db / 10))


def decodes(code, uplink, g, a, front_end="exact"):
    y, messages, dithers = uplink(code, g)
    equation = code.decode_equation(y, g, a, dithers, front_end)
    assert equation is None or np.array_equal(equation, code.combine(a, *messages))
    return equation is not None


@pytest.mark.parametrize(
    ("rate", "length", "direction", "a", "gap_db", "frames"),
    [
        (1, "short", (1, 1), (1, 1), 2.5, 1000),
        (2, "short", (1, 1), (1, 1), 2.5, 1000),
        (3, "short", (1, 1), (1, 1), 3.0, 1000),
        (1, "long", (1, 1), (1, 1), 1.6, 500),
        (2, "long", (1, 1), (1, 1), 2.0, 400),
        (3, "long", (1, 1), (1, 1), 2.25, 400),
        (1, "long", (1, 2), (1, 1), 2.6, 200),
        (2, "long", (1, 2), (1, 2), 3.0, 200),
        (3, "long", (1, 2), (1, 2), 3.25, 200),
        (1, "long", (1, SKEW), (1, 1), 2.6, 200),
        (2, "long", (1, SKEW), (1, 1), 3.0, 200),
        (3, "long", (1, SKEW), (1, 1), 3.25, 200),
        (1.5, "long", (1, 1), (1, 1), 1.7, 400),
        (2.5, "long", (1, 1), (1, 1), 2.0, 200),
        (3.5, "long", (1, 1), (1, 1), 2.2, 100),
        (0.5, "short", (1, 1), (1, 1), 2.2, 500),
        (4, "short", (1, 1), (1, 1), 2.6, 300),
    ],
)
def test_gap_to_the_threshold(rate, length, direction, a, gap_db, frames, uplink):
    code = lattice.LatticeCode(rate, length)
    g = gains(code, direction, a, gap_db)
    assert sum(not decodes(code, uplink, g, a) for _ in range(frames)) <= 0.01 * frames


@pytest.mark.parametrize("front_end", lattice.FRONT_ENDS)
@pytest.mark.parametrize("a", [(1, 1), (1, 2), (2, 3), (1, 1 + 1j), (-1j, 2.0)])
def test_equations_decode(code, a, front_end, uplink):
    assert decodes(code, uplink, gains(code, a, a, 6) * np.exp(0.7j), a, front_end)


@pytest.mark.parametrize("front_end", lattice.FRONT_ENDS)
def test_from_minus_20_to_100_db(code, front_end, uplink):
    for snr_db in (-20, -10, 20, 40, 60, 100):
        g = 10 ** (snr_db / 20) * np.array([1, -1j])
        assert decodes(code, uplink, g, (1, -1j), front_end) == (snr_db > 0)


@pytest.mark.parametrize("front_end", lattice.FRONT_ENDS)
def test_gains_may_vary_over_the_frame(code, front_end, uplink):
    turn = np.linspace(0, 20, code.n)[:, None]
    g = gains(code, (1, 2), (1, 2), 7) * np.exp(1j * turn) * (1 + 0.4 * np.cos(turn))
    g[100:130] = 0
    assert decodes(code, uplink, g, (1, 2), front_end)


@pytest.mark.parametrize("front_end", lattice.FRONT_ENDS)
def test_one_user_decodes_through_the_other(code, front_end, uplink):
    assert decodes(code, uplink, np.array([40, 3j]), (1, 0), front_end)
    assert decodes(code, uplink, np.array([0, 10]), (0, 1j), front_end)


def test_the_exact_front_end_finds_a_weak_user_under_a_strong_one(code, uplink):
    assert decodes(code, uplink, np.array([10, 1000]), (1, 0))


@pytest.mark.parametrize("front_end", lattice.FRONT_ENDS)
def test_a_silent_user_gives_no_equation(code, front_end, uplink):
    for g in ([0, 0], [30, 0], [0, 1000]):
        assert not decodes(code, uplink, np.array(g), (1, 1), front_end)
    nothing = np.zeros(code.n, int)
    assert code.decode_equation(nothing, (0, 0), (1, 1), (nothing, nothing), front_end) is None


def test_a_single_transmitter(code, uplink):
    level = np.sqrt((2**code.rate - 1) * 10 ** (3 / 10))
    for g in (level, -1j * level, 1000, level * np.exp(1j * np.arange(code.n))):
        y, (w, _), (dither, _) = uplink(code, np.multiply.outer(g, [1, 0]))
        np.testing.assert_array_equal(code.decode(y, g, dither), w)
        assert code.decode(y, 0, dither) is None


def test_the_default_dither_is_the_same_at_both_ends(code, rng):
    w1, w2 = rng.integers(code.p, size=(2, code.k))
    x1, x2 = code.encode(w1), code.encode(w2)
    np.testing.assert_array_equal(code.decode(10 * x1, 10), w1)
    equation = code.decode_equation(10 * x1 + 20 * x2, (10, 20), (1, 2))
    np.testing.assert_array_equal(equation, (w1 + 2 * w2) % code.p)


def test_a_frame_of_another_round_gives_nothing(code, uplink):
    y, _, _ = uplink(code, np.array([20, 20]))
    assert code.decode_equation(y, (20, 20), (1, 1), (code.dither(0, 1), code.dither(1, 1))) is None


def test_a_few_wild_samples_are_overruled(code, uplink):
    y, (w, _), (dither, _) = uplink(code, np.array([100, 0]))
    y[5::200] = 1e4
    np.testing.assert_array_equal(code.decode(y, 100, dither), w)


def test_a_codeword_with_wrong_check_symbols_is_refused():
    code, stored = lattice.LatticeCode(), json.loads(path_of("rate-1-short").read_text())
    forged = Table(code.p, stored["rows"])
    w, dither = np.ones(code.k, int), code.dither(0, 0)
    assert code.decode(10 * encoder.encode(forged, w, dither), 10, dither) is not None
    for weights in forged.check_weights:
        weights[0, 0] += 1
        assert code.decode(10 * encoder.encode(forged, w, dither), 10, dither) is None
        weights[0, 0] -= 1


@pytest.mark.parametrize("rate", lattice.RATES)
def test_hopeless_frames_are_not_iterated_and_would_have_failed(rate, uplink, monkeypatch):
    code, patient = lattice.LatticeCode(rate), Decoder(load_table(rate, "short"))
    iterate, calls = Decoder.iterate, []
    code.decode(np.zeros(code.n), 0)
    monkeypatch.setattr(Decoder, "iterate", lambda *args: calls.append(args) or iterate(*args))
    skipped = 0
    for gap_db in np.linspace(-1, 2, 40):
        g = gains(code, (1, 1), (1, 1), gap_db)
        y, _, patient.dithers[:] = frame = uplink(code, g)
        calls.clear()
        code.decode_equation(y, g, (1, 1), frame[2])
        if not calls:
            skipped += 1
            patient.hear(y.astype(np.complex64), g.astype(np.complex64))
            patient.sum_pairs((1 + 0j, 1 + 0j))
            assert iterate(patient) == -1
    assert skipped >= 10


def test_threads_share_a_code(uplink):
    code = lattice.LatticeCode(1, "long")
    g = gains(code, (1, 1), (1, 1), 2.5)
    frames = [uplink(code, g) for _ in range(100)]
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(
            lambda frame: code.decode_equation(frame[0], g, (1, 1), frame[2]), frames
        )
    for equation, (_, messages, _) in zip(results, frames, strict=True):
        np.testing.assert_array_equal(equation, messages.sum(axis=0) % code.p)


@pytest.mark.parametrize("rate", [2, 4])
def test_a_glance_gives_up_only_frames_that_would_have_failed(rate, uplink, rng):
    code, decoder = lattice.LatticeCode(rate), Decoder(load_table(rate, "short"))
    turns = np.exp(2j * np.pi * np.arange(code.n) / 48)[:, None]
    for direct, late in 2**rate * rng.normal(scale=0.5, size=(40, 2, 4)).view(complex):
        g = direct + late * turns
        y, _, decoder.dithers[:] = uplink(code, g)
        decoder.hear(y.astype(np.complex64), g.astype(np.complex64))
        glance = decoder._glance((1 + 0j, 1 + 0j))
        assert glance == pytest.approx(decoder.sum_pairs((1 + 0j, 1 + 0j)), abs=0.3)
