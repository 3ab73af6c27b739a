"""Relays that amplify what they could not decode."""

import cmath

import numpy as np
import pytest
from gnuradio.cmf import lattice, schemes
from gnuradio.cmf.channel.fading import complex_noise
from gnuradio.cmf.protocol.computer import Computer
from gnuradio.cmf.protocol.messages import RelayRecord, Uplink, UserRecord
from gnuradio.cmf.protocol.race import standing_of
from gnuradio.cmf.report.notation import equations_of
from gnuradio.cmf.rounds import RELAY, round_dither
from gnuradio.cmf.simulation import Network, Scenario

from support import powers

CODE = lattice.code_of(5, "short", "nested")
ALIGNED, ASKEW = np.array([20, 20], np.complex64), np.array([20, cmath.rect(20, 0.4)], np.complex64)


def uplink(gains, downlinks=()):
    rng = np.random.default_rng(0)
    sent = [CODE.encode(CODE.random_message(rng), round_dither(CODE, user, 0)) for user in range(2)]
    samples = (np.column_stack(sent) @ gains + complex_noise(rng, CODE.n)).astype(np.complex64)
    heard = Uplink(0, 5, gains, samples, kind=CODE.name)
    heard.downlinks = np.array(downlinks, float)
    return heard


def test_it_amplifies_only_what_it_cannot_decode():
    computed, amplified = (Computer("a-cmf-af").compute(uplink(g)) for g in (ALIGNED, ASKEW))
    assert computed.ecv.tolist() == [1, 1] and not computed.amplification
    assert not amplified.ecv.size and amplified.amplification == pytest.approx(801**-0.5)
    assert not Computer("a-cmf").compute(uplink(ASKEW)).symbols.size


def test_a_relay_that_amplifies_races_on_the_rate_of_amplifying():
    computed, amplified = (
        Computer("a-cmf-af").compute(uplink(g, (10, 10))) for g in (ALIGNED, ASKEW)
    )
    assert computed.standing == pytest.approx(standing_of(np.log2(101), 5))
    assert amplified.standing == pytest.approx(standing_of(np.log2(1 + 400 * 100 / 901), 5))
    assert amplified.relay_rate == pytest.approx(np.log2(1 + 400 * 400 / 1201))


@pytest.mark.parametrize("first", ["a-cmf", "df2-joint"])
def test_its_formula_is_the_better_of_the_two(first):
    h = np.random.default_rng(0).normal(size=(300, 4)).view(complex)
    plain, amplified, both = (
        schemes.by_name(name).rates(h, powers(15)).min(axis=1)
        for name in (first, "af", f"{first}-af")
    )
    assert both == pytest.approx(np.maximum(plain, amplified))


@pytest.mark.parametrize("gains", [(60, 5), (5, 60)])
def test_of_two_relays_that_both_decoded_and_broadcast_the_stronger_is_heard(gains):
    code, rng = lattice.code_of(1, "short"), np.random.default_rng(0)
    mine, theirs = code.pack(bytes(code.payload_bytes)), code.random_message(rng)
    mine = np.r_[1, 0, mine]
    theirs[:2] = 0, 1
    equations = code.combine((1, 1), mine, theirs), code.random_message(rng)
    strong, weak = (code.encode(each, round_dither(code, RELAY, 0)) for each in equations)
    samples = max(gains) * strong + min(gains) * weak + complex_noise(rng, code.n)
    heard = schemes.Reception(code, 0, samples[None], np.array(gains, np.complex64), sent=mine)
    own = code.encode(mine, round_dither(code, 0, 0))
    assert np.array_equal(schemes.by_name("df2-joint-af").recover(heard, 0, own), theirs)


def test_on_samples_users_tell_computed_rounds_from_amplified_ones():
    scenario, records = Scenario(relays=2, channel="complex", doppler=3), []
    settings = scenario.settings("a-cmf-af", 4.5, code="nested")
    Network(settings, scenario.air(27, 0), records.append).run(400)
    reached = {r.round for r in records if isinstance(r, UserRecord) and r.received and r.user}
    fates = {"amplified": [], "computed": []}
    for record in records:
        if isinstance(record, RelayRecord) and record.won:
            amplified = equations_of("a-cmf-af")(record) == "amplified"
            fates["amplified" if amplified else "computed"].append(record.round in reached)
    assert all(len(each) > 15 and np.mean(each) > 0.7 for each in fates.values()), fates
