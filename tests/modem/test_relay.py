"""A relay's race and broadcast."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio.cmf import schemes
from gnuradio.cmf.modem.schedule import Stage
from gnuradio.cmf.modem.transmitter import LEAD_IN, TAIL

from wire import FOLLOWER, LEADER, A, B, Wire


def broadcasters(wire):
    return {each.node for each in wire.sent if each.stage == Stage.BROADCAST}


def test_the_earlier_timer_wins_and_the_lower_id_wins_a_tie():
    wire = Wire().join()
    for first, second, winner in [(0.5, 0.9, FOLLOWER), (0.9, 0.5, LEADER), (0, 0, LEADER)]:
        wire.standings = {LEADER: first, FOLLOWER: second}
        assert broadcasters(wire.run(wire.schedule.depth).run(6)) == {winner}
        assert wire.all_received


def test_a_relay_that_was_deaf_during_the_flags_does_not_broadcast():
    wire = Wire().join()
    wire.standings, round = {LEADER: 0.1, FOLLOWER: 0.9}, wire.next_round
    rivals_flag = wire.time_of(Stage.FLAGS, round, burst=0)
    wire.deaf[FOLLOWER].append((rivals_flag + 20, rivals_flag + 21))
    wire.run(16)
    assert round in wire.rounds_sent(FOLLOWER, Stage.FLAGS)
    broadcast = wire.rounds_sent(FOLLOWER, Stage.BROADCAST)
    assert round not in broadcast and round + 3 in broadcast


@pytest.mark.parametrize("scheme, burst", [("m-cmf", 0), ("df3", 1)])
def test_an_uplink_that_lost_a_sample_is_not_decoded(scheme, burst):
    wire = Wire(scheme=scheme, relays=1).join()
    round = wire.next_round
    start = wire.time_of(Stage.UPLINK, round, burst)
    wire.deaf[LEADER].append((start + 100, start + 101))
    decoded = [uplink.round for uplink in wire.run(12).uplinks[LEADER]]
    assert round not in decoded and {round - 1, round + 1} <= set(decoded)
    assert wire.modems[LEADER].counts["overflows"] == 1


def test_a_relay_that_decodes_nothing_stays_out_of_the_race():
    wire = Wire().join()
    wire.standings = {LEADER: 0, FOLLOWER: 1}
    wire.cut(B, FOLLOWER)
    wire.run(wire.schedule.depth).run(6)
    assert broadcasters(wire) == {LEADER} and not wire.rounds_sent(FOLLOWER, Stage.FLAGS)


def test_a_follower_that_the_leader_cannot_range_sends_only_probes():
    wire = Wire()
    wire.gains[FOLLOWER, LEADER], wire.standings = 0, {LEADER: 0, FOLLOWER: 1}
    wire.run(60).run(16)
    assert wire.uplinks[FOLLOWER] and wire.all_received
    assert {each.stage for each in wire.sent if each.node == FOLLOWER} == {Stage.BEACON}


@pytest.mark.parametrize("scheme", ["m-cmf", "a-cmf", "a-cmf-paper", "af", "df4"])
def test_every_burst_is_padded_and_keeps_to_its_place_in_the_schedule(scheme):
    wire = Wire(scheme=scheme).join()
    wire.standings = {LEADER: 0.1, FOLLOWER: 0.9}
    assert wire.run(wire.schedule.depth + 4).run(8).all_received
    bursts = sorted(wire.sent, key=lambda each: each.arrival)
    for each in bursts:
        samples = each.burst.samples
        assert not samples[:LEAD_IN].any() and not samples[-TAIL:].any()
        assert samples[LEAD_IN] and samples[-TAIL - 1]
    stages = {Stage.UPLINK, Stage.SOUNDING, Stage.FLAGS, Stage.BROADCAST}
    for each in (each for each in bursts if each.stage in stages):
        turn = {Stage.FLAGS: each.node - 2, Stage.BROADCAST: 1}.get(each.stage, each.node)
        turns = {0, turn} if each.stage == Stage.BROADCAST else {turn}
        count = wire.schedule.spans[each.stage].count
        places = [wire.time_of(each.stage, each.round, turn % count) for turn in turns]
        assert min(abs(each.arrival - place) for place in places) <= 1


def test_it_measures_each_users_gain_and_offset():
    wire = Wire(relays=1).join()
    wire.gains[B, LEADER], wire.carriers[LEADER] = 0.5, 50e-6
    uplink = wire.run(3).uplinks[LEADER][-1]
    first, second = np.sqrt(np.mean(np.abs(uplink.gains.reshape(-1, 2)) ** 2, axis=0))
    assert second / first == pytest.approx(0.5, abs=0.03)
    assert uplink.carrier_offsets == pytest.approx([50, 50], abs=10)


def test_it_races_on_the_downlinks_that_the_users_report():
    wire = Wire().join()
    wire.gains[LEADER, A] = 0.15  # The uplinks are all alike, which would make it the winner.
    assert broadcasters(wire.run(30).run(8)) == {FOLLOWER}
    weak, strong = np.abs(wire.uplinks[LEADER][-1].downlinks)
    assert 20 * np.log10(weak / strong) == pytest.approx(20 * np.log10(0.15), abs=4)


def test_the_leader_announces_the_code_that_user_a_asks_for():
    wire = Wire(rate="auto", relays=1).join().run(40)
    rates = [uplink.rate for uplink in wire.uplinks[LEADER]]
    assert max(rates) > 2
    for user in (A, B):
        sent = {d.send_round: d.send_rate for d in wire.downlinks[user]}
        assert all(sent.get(up.round, up.rate) == up.rate for up in wire.uplinks[LEADER])


def test_every_timer_level_is_told_from_the_next():
    wire = Wire(timer_levels=4).join()
    for level in range(3):
        wire.standings = {LEADER: (level + 0.5) / 4, FOLLOWER: (level + 1.5) / 4}
        assert broadcasters(wire.run(wire.schedule.depth).run(3)) == {FOLLOWER}


@pytest.mark.parametrize("scheme, code", [("a-cmf", "nested"), ("a-cmf-paper", "auto")])
def test_the_winners_feedback_makes_the_users_gains_meet(scheme, code):
    """A nested code can undo few other equations, so (1, 1) is the one to aim at."""
    wire = Wire(scheme=scheme, rate=4, code=code, shared_reference=True)
    wire.gains = wire.gains.astype(complex)
    wire.gains[B, 2:] = 0.6 * np.exp(0.8j)
    wire.join().run(30).run(4)
    winner = next(each.node for each in wire.sent if each.stage == Stage.FEEDBACK)
    first, second = wire.uplinks[winner][-1].gains.reshape(-1, 2).T
    assert np.mean(second / first) == pytest.approx(1, abs=0.15) and wire.all_received


def test_a_relay_that_decodes_nothing_yet_claims_the_right_to_steer():
    wire = Wire(scheme="a-cmf", rate=6, code="nested", shared_reference=True)
    wire.gains = wire.gains.astype(complex)
    wire.gains[B, 2:] = 0.8 * np.exp(0.8j)  # Unaligned, no equation has that rate.
    assert wire.join().run(30).run(6).all_received


def test_the_better_relay_takes_over_the_steering_from_one_that_decodes():
    wire = Wire(scheme="a-cmf", rate=4.5, code="nested", shared_reference=True)
    wire.gains = wire.gains.astype(complex)
    wire.gains[:2, LEADER] = wire.gains[LEADER, :2] = 0.3
    wire.gains[B, FOLLOWER] = np.exp(0.8j)  # What aligns the users at one relay does not at both.
    assert wire.join().run(40).run(8).all_received
    assert wire.uplinks[FOLLOWER][-1].aligned and not wire.uplinks[LEADER][-1].aligned


def test_an_amplifying_relay_sends_the_symbols_that_its_scheme_gave(monkeypatch):
    wire = Wire(scheme="af", relays=1).join()
    scheme = schemes.by_name("af")
    forward = scheme.forward
    monkeypatch.setattr(
        scheme, "forward", lambda heard: replace(forward(heard), symbols=np.zeros(heard.code.n))
    )
    records = wire.run(wire.schedule.depth + 2).run(4).records
    assert records and not any(record.received for record in records)
