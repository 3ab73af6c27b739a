"""Real radios in real rooms, with no delay set by hand."""

import dataclasses

import numpy as np
import pytest
from gnuradio.cmf.logs.totals import RunTotals
from gnuradio.cmf.protocol.messages import RelayRecord
from gnuradio.cmf.simulation import Interference, Link, Network, Scenario, load_scenario

from support import JOINING, full_only, random_files

SEEDS = [0, full_only(1), full_only(2)]
BENCH = Scenario(channel="awgn")
MIXED = "b200,x310,n210,b200"


class Lab(Network):
    def __init__(self, scenario, snr_db, seed, scheme="m-cmf", rate=1, code="auto", **air):
        self.records = []
        settings = scenario.settings(scheme, rate, code=code)
        super().__init__(settings, scenario.air(snr_db, seed, **air), self.records.append)

    def count(self, rounds, after=0):
        """The shares of those periods in which both frames crossed, and two relays broadcast."""
        self.run(after)
        totals, first = RunTotals(self.settings.relays), len(self.records)
        for record in self.records:
            totals.add(record)
        good, collisions = totals.good_rounds, totals.collisions
        self.run(rounds)
        for record in self.records[first:]:
            totals.add(record)
        del self.records[:first]
        return (totals.good_rounds - good) / rounds, (totals.collisions - collisions) / rounds

    def snrs_db(self):
        gains = [record.gains for record in self.records if isinstance(record, RelayRecord)]
        return 10 * np.log10(np.mean(np.abs(gains) ** 2, axis=0))


@pytest.mark.parametrize("seed", SEEDS)
def test_usrps_do_nearly_as_well_as_ideal_radios(size, seed):
    ideal = Lab(BENCH, 30, seed, rate=3)
    ideal.count(30, after=JOINING)
    cases = [("b200", 10), (MIXED, None), ("b200", None), (MIXED, 10)]
    for radios, leakage_db in size(cases[:2], full=cases):
        lab = Lab(BENCH.with_radios(radios, settling=8, leakage_db=leakage_db), 30, seed, rate=3)
        lab.run(70)
        assert all(modem.ranged for modem in lab.modems)
        good, collisions = lab.count(120)
        assert good >= 0.98 and collisions < 0.01
        assert lab.snrs_db() == pytest.approx(ideal.snrs_db(), abs=1.5)


def test_every_node_finds_its_own_delay_again_after_a_restart_and_a_change_of_leader():
    lab = Lab(dataclasses.replace(BENCH, relays=3).with_radios("b200"), 25, 0)
    lab.run(100)
    delays = [modem.advance for modem in lab.modems]
    assert delays == pytest.approx([43] * 5, abs=1.5)
    lab.modems[2] = None
    lab.run(160)
    lab.start_relay(0)
    lab.start_user(1)
    good, collisions = lab.count(50, after=100)
    assert good >= 0.98 and not collisions
    assert [modem.leads for modem in lab.modems[2:]] == [False, True, False]
    assert [modem.advance for modem in lab.modems] == pytest.approx(delays, abs=1.5)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_lead_goes_to_the_relay_that_hears_both_and_moves_when_that_changes(seed, caplog):
    lab = Lab(Scenario(channel="complex", links=(Link(1, 2, 60),)).with_radios("b200"), 25, seed)
    assert lab.count(200, after=200)[0] >= 0.95
    assert "relay 0 gives up the lead: it hears user A, but not user B" in caplog.text
    lab.air.set_loss(1, 2, 0)
    lab.air.set_loss(0, 3, 60)
    assert lab.count(100, after=250)[0] >= 0.95
    assert "relay 1 gives up the lead: it hears user B, but not user A" in caplog.text


@pytest.mark.parametrize("seed", SEEDS)
def test_a_user_that_is_25_db_stronger_is_turned_down(seed):
    scenario = Scenario(channel="complex").with_radios("b200")
    lab = Lab(scenario, 15, seed, powers_db=(25, 0, 0))
    assert lab.count(300, after=100)[0] >= 0.95
    first, second = lab.modems[0].levels.power_cuts_db
    assert 8 <= first <= 16 and second == 0


@pytest.mark.parametrize("seed", SEEDS)
def test_bursts_of_interference_cost_few_rounds(seed):
    scenario = Scenario(doppler=3, rician_db=10, interference=Interference(300e-6, 20, 0.1))
    assert Lab(scenario, 18, seed).count(200, after=100)[0] >= 0.9


def test_relays_race_on_the_downlinks_that_users_report():
    """Both relays have the same uplinks, and a tie would go to relay 0."""
    lab = Lab(BENCH, 20, 0)
    lab.modems[2].transmitter.amplitude /= 5
    lab.count(30, after=JOINING + 20)
    winners = [r.relay for r in lab.records if isinstance(r, RelayRecord) and r.won]
    assert len(winners) >= 29 and set(winners) == {1}


@pytest.mark.parametrize("lo_offset", [0, 2e6])
def test_alignment_allows_for_mixers_that_restart(lo_offset):
    cable = load_scenario("cable").with_radios("b200,x310,n210", lo_offset=lo_offset)
    lab = Lab(cable, 24, 0, "a-cmf", 5, "nested")
    assert lab.count(100, after=JOINING)[0] >= 0.99
    assert np.std([r.phase_error for r in lab.records if isinstance(r, RelayRecord)]) < 3


def test_alignment_across_the_band_carries_a_rate_that_full_power_cannot():
    wide = dataclasses.replace(load_scenario("wide"), latency=5e-4)
    aligned, plain = (Lab(wide, 26, 1, name, 5, "guarded") for name in ("a-cmf", "m-cmf"))
    assert aligned.count(50, after=130)[0] > 0.95 and plain.count(50, after=JOINING)[0] < 0.05


def test_no_user_exceeds_its_power_limit():
    lab = Lab(dataclasses.replace(load_scenario("wide"), latency=5e-4), 26, 1, "a-cmf", 5)
    weights, follow = [], lab.modems[0]._weights.follow
    lab.modems[0]._weights.follow = lambda word: weights.append(follow(word)) or weights[-1]
    lab.run(130)
    layout = lab.modems[0].schedule.uplink_layout
    powers = [np.mean(np.abs(layout.grid(np.ones(1024)) * each) ** 2) for each in weights]
    assert max(powers) < 1 + 1e-6 and np.ptp(np.abs(weights[-1])) > 0.3


@pytest.mark.parametrize(
    "name, scheme, rate",
    [("cable", "a-cmf", 6), ("street", "df3", 3), ("street", "a-cmf", 2)],
)
def test_files_cross_at_24_db(tmp_path, name, scheme, rate):
    scenario = load_scenario(name)
    lab = Lab(dataclasses.replace(scenario, latency=5e3 / scenario.samp_rate), 24, 0, scheme, rate)
    files = random_files(tmp_path, 12_000, 11_000)
    for user in range(2):
        lab.start_user(user, files[user], tmp_path / f"at{user}")
    lab.run(400)
    for user in range(2):
        assert (tmp_path / f"at{user}").read_bytes() == files[1 - user].read_bytes()
