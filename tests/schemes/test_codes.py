"""Every scheme with every kind of code, and on gains that vary over the band."""

import numpy as np
import pytest
from gnuradio.cmf import RunError, lattice, schemes, theory
from gnuradio.cmf.channel.fading import complex_noise
from gnuradio.cmf.protocol.computer import Computer
from gnuradio.cmf.protocol.decoder import UserDecoder
from gnuradio.cmf.protocol.encoder import UserEncoder
from gnuradio.cmf.protocol.messages import RelayRecord, Uplink
from gnuradio.cmf.protocol.nodes import Relay, User
from gnuradio.cmf.protocol.race import Selector
from gnuradio.cmf.report import constellation
from gnuradio.cmf.rounds import round_dither
from gnuradio.cmf.schemes import band
from gnuradio.cmf.simulation.symbol_link import SymbolLink
from gnuradio.cmf.simulation.symbol_trials import run_rounds

from support import CODED_SCHEMES, powers

TURNS = np.exp(2j * np.pi * np.arange(1024) / 48)


def uplink(code, rate, g):
    rng = np.random.default_rng(0)
    x = [code.encode(code.random_message(rng), round_dither(code, user, 0)) for user in range(2)]
    y = (np.column_stack(x) * g).sum(axis=1) + complex_noise(rng, code.n)
    return Uplink(0, rate, g, y.astype(np.complex64), kind=code.name)


def link(scheme, snr_db, encoders):
    records = []
    users = [User(end, UserDecoder(end.user, scheme, log=records.append)) for end in encoders]
    relays = [Relay(Computer(scheme), Selector(0, 1))]
    return SymbolLink(scheme, users, relays, powers(snr_db), np.random.default_rng(0)), records


@pytest.mark.parametrize("name", CODED_SCHEMES)
@pytest.mark.parametrize(("rate", "kind"), [(3.5, "lattice"), (4, "nested"), (5.5, "guarded")])
def test_every_scheme_carries_every_kind(name, rate, kind):
    h = np.array([[[1, 12j]], [[-10, 1]]])
    assert run_rounds(name, h, powers(36), rate, "short", 0, kind).received.all()


def test_alignment_carries_rate_7_at_24_db():
    h = np.exp(1j * np.random.default_rng(0).uniform(0, 7, (20, 1, 2)))
    assert run_rounds("a-cmf", h, powers(24), 7, "short", 0).received.all()


def test_an_even_ecv_is_passed_over():
    code = lattice.NestedCode(3)
    offer = Computer().compute(uplink(code, 3, np.array([20, 20 * (1.15 + 1j)])))
    assert offer.symbols.size and code.usable(offer.ecv)


def test_the_ecv_suits_the_whole_band_and_not_its_mean_powers():
    """Most carriers are aligned, but a few on which B is loud set the ratio of the powers."""
    g = np.full((1024, 2), 12, complex)
    g[::12, 1] *= 6
    assert theory.best_ecv(band.typical_gains(g)).tolist() != [1, 1]
    offer = Computer(attempts=1).compute(uplink(lattice.LatticeCode(3), 3, g))
    assert offer.ecv.tolist() == [1, 1] and not offer.successive


@pytest.mark.parametrize("name", ["m-cmf", "af", "df2", "df2-joint", "df3", "df4"])
def test_a_flat_band_has_the_rate_of_the_formula(name):
    scheme = schemes.by_name(name)
    for h in np.random.default_rng(0).normal(size=(20, 4)).view(complex):
        expected = scheme.rates(h, (100, 200, 300)).min()
        assert scheme.band_rate(np.outer(TURNS, h), (100, 200, 300)) == pytest.approx(expected)


def test_a_band_carries_the_mean_of_its_carriers_rates():
    """Each user is strong where the other is weak, which costs turn-taking nothing."""
    h = np.column_stack([1 + 0.9 * TURNS, 1 - 0.9 * TURNS])
    mean = np.log2(1 + 100 * abs(h[:48, 0]) ** 2).mean()
    assert schemes.by_name("df4").band_rate(h, powers(20)) == pytest.approx(mean / 2, abs=0.03)


def test_a_band_of_strong_mean_power_but_low_capacity_is_not_decoded(monkeypatch):
    g = np.full((1024, 2), 0.5, complex)
    g[::8] = 30
    monkeypatch.setattr(type(schemes.by_name("m-cmf")), "forward", lambda *_: pytest.fail("tried"))
    offer = Computer().compute(uplink(lattice.LatticeCode(3), 3, g))
    assert not offer.symbols.size and offer.relay_rate < 2


@pytest.mark.parametrize(("rate", "snr_db", "best"), [("auto", 20, 6), (4, 13.4, 4)])
def test_user_a_finds_the_best_code_for_a_cable(rate, snr_db, best):
    ends = [UserEncoder(user, rate, seed=0) for user in range(2)]
    cable, records = link("m-cmf", snr_db, ends)
    for _ in range(120):
        cable.play_round(np.ones((1, 2)))
    right = [r.received and (r.rate, r.kind) == (best, "nested") for r in records[80:]]
    assert np.mean(right) > 0.8


def test_a_forced_kind_is_kept_to():
    cable, records = link("m-cmf", 30, [UserEncoder(u, "auto", code="lattice") for u in range(2)])
    for _ in range(40):
        cable.play_round(np.ones((1, 2)))
    assert {record.kind for record in records} == {"lattice"} and records[-1].rate == 4


def test_users_that_force_different_kinds_are_told_so():
    ends = [UserEncoder(0, 4, code="nested"), UserEncoder(1, 4, code="guarded")]
    with pytest.raises(RunError, match="A wants a nested code and B a guarded"):
        link("m-cmf", 30, ends)[0].play_round(np.ones((1, 2)))


@pytest.mark.parametrize("decoded", [False, True])
def test_a_nested_constellation_gathers_around_the_fields_points(decoded):
    heard = uplink(lattice.NestedCode(5), 5, np.array([30, 30j]))
    record = RelayRecord(0, 5, ecv=np.array([1, 1j]), decoded=decoded)
    picture = constellation.arrange(heard, record)
    distances = abs(np.subtract.outer(picture.samples, picture.points))
    assert picture.points.size == 17 and distances.min(axis=1).max() < 0.25
    assert picture.values.tolist() == (distances.argmin(axis=1).tolist() if decoded else [])
