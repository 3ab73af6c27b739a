"""How a node keeps to the beacon: through gaps, drift, offsets and a change of leader."""

import numpy as np
import pytest
from gnuradio.cmf.modem.base import COAST_ROUNDS
from gnuradio.cmf.modem.schedule import Stage

from wire import LEADER, NOISE, SNR_DB, A, B, Wire


@pytest.mark.parametrize("rounds, locked", [(255.9, True), (256, False)])
def test_a_leader_keeps_its_clock_through_a_gap_that_the_others_could_have_coasted(rounds, locked):
    wire = Wire(relays=1).run(3)
    modem, gap = wire.modems[LEADER], int(rounds * wire.schedule.period)
    modem.receive(wire.origins[LEADER] + wire.time + gap, NOISE[:1])
    assert (modem.locked, modem.counts["overflows"]) == (locked, 1)


def test_a_relay_listens_its_full_time_wherever_its_radios_clock_starts():
    for origin in (0, 50_000, 10**15):
        wire = Wire()
        wire.origins[LEADER] = origin
        assert not wire.run(18).modems[LEADER].leads and wire.run(4).modems[LEADER].leads
        assert not wire.modems[LEADER].counts["overflows"]


def test_a_receivers_dc_offset_is_taken_out():
    wire = Wire(relays=1)
    modem, receive = wire.modems[A], wire.modems[A].receive
    modem.receive = lambda time, samples: receive(time, samples + (2 - 1j))
    assert wire.join().all_received and modem.levels.peak < 1


@pytest.mark.parametrize("later", [-2, 2])
def test_a_user_takes_its_time_from_the_beacon(later):
    wire, heard = Wire(relays=1).join(), []
    wire.modems[A].on_heard = lambda *span: heard.append(span)
    wire.delays[LEADER] += later
    wire.run(100)
    stage, round, start, _ = heard[-1]
    assert start - wire.origins[A] - wire.time_of(stage, round) == pytest.approx(later, abs=1)


def test_a_user_finds_a_restarted_leader_before_it_would_fall_silent_and_counts_on():
    wire = Wire(relays=1).join().run(20)
    last = max(wire.rounds_sent(A, Stage.UPLINK))
    wire.modems[LEADER] = wire.new_modem(LEADER)
    heard = wire.run(2).modems[A].counts["beacons_heard"]
    assert wire.run(11).modems[A].counts["beacons_heard"] == heard
    assert wire.run(12).modems[A].counts["beacons_heard"] > heard
    assert not wire.modems[A].ranged
    wire.join()
    assert wire.all_received and min(record.round for record in wire.records) > last
    own, leaders = wire.records[-1].round, wire.uplinks[LEADER][-1].round
    assert own > 65536 > leaders and abs(own - 65536 - leaders) <= wire.schedule.depth


def test_a_beacon_that_names_another_round_is_not_this_networks():
    wire = Wire(relays=1).join()
    leader, modem = wire.modems[LEADER], wire.modems[A]
    pack = leader._codec.pack
    leader._codec.pack = lambda beacon: pack(beacon) ^ 1 << 65  # A bit of the round.
    heard = wire.run(4).modems[A].counts["beacons_heard"]
    assert wire.run(12).modems[A].counts["beacons_heard"] == heard and modem.ranged


def test_a_user_coasts_for_just_so_long_on_the_last_beacons_code():
    wire = Wire(relays=1, rate="auto").join().run(40)
    modem, heard = wire.modems[A], []
    modem.on_heard = lambda stage, round, *_: stage == Stage.BEACON and heard.append(round)
    wire.run(4)
    wire.gains[LEADER, A] = 0
    wire.run(COAST_ROUNDS + 8)
    asked = [downlink for downlink in wire.downlinks[A] if downlink.send_round is not None]
    assert asked[-1].send_round - heard[-1] == pytest.approx(COAST_ROUNDS, abs=2)
    assert len({downlink.send_rate for downlink in asked[8:]}) == 1 and asked[-1].send_rate > 2


def test_a_change_of_code_takes_effect_at_its_beacons_round_at_every_node():
    wire = Wire(relays=1, rate="auto")
    rates = {uplink.round: uplink.rate for uplink in wire.run(60).uplinks[LEADER]}
    changes = [round for round in rates if rates.get(round - 1, rates[round]) != rates[round]]
    assert changes and {round % 4 for round in changes} == {0}
    asked = {downlink.send_round: downlink.send_rate for downlink in wire.downlinks[B]}
    assert rates.items() <= asked.items()


def test_a_user_that_hears_only_the_beacon_reports_its_level():
    wire = Wire(relays=1)
    wire.modems[B], wire.gains[LEADER, A] = None, 0.5
    assert wire.run(20).modems[A].levels.snrs_db == pytest.approx({LEADER: SNR_DB - 6}, abs=1.5)


@pytest.mark.parametrize("scheme, uplinks", [("m-cmf", 1), ("df3", 2)])
def test_a_relay_tells_where_it_found_each_burst(scheme, uplinks):
    wire, heard = Wire(scheme=scheme).join(), []
    wire.modems[LEADER].on_heard = lambda *span: heard.append(span)
    round = wire.next_round
    wire.run(12)
    expected = [(Stage.SOUNDING, 0), *((Stage.UPLINK, burst) for burst in range(uplinks))]
    assert [(s, start - wire.origins[LEADER]) for s, r, start, _ in heard if r == round] == [
        (stage, wire.time_of(stage, round, burst)) for stage, burst in expected
    ]
    wire.gains[:] = 0
    wire.run(2), heard.clear()
    assert not wire.run(4).uplinks[LEADER] and not heard


def test_every_burst_is_counted_and_sent_at_the_level_of_the_back_off():
    wire = Wire().join()
    before = [modem.counts["bursts"] for modem in wire.modems]
    wire.run(8)
    for node, modem in enumerate(wire.modems):
        assert modem.counts["bursts"] - before[node] == sum(e.node == node for e in wire.sent)
    for each in wire.sent:
        level_db = 10 * np.log10(np.mean(np.abs(each.burst.samples[8:-32]) ** 2))
        assert level_db == pytest.approx(-8 if each.stage == Stage.FLAGS else -14, abs=1.5)


def test_a_carrier_that_a_leader_hears_off_is_not_chased():
    wire = Wire(relays=1).join()
    wire.carriers[LEADER] = 50e-6
    offsets = wire.run(60).uplinks[LEADER][-1].carrier_offsets
    assert offsets == pytest.approx([50, 50], abs=10)


def test_a_ranged_user_is_asked_once_a_round_and_always_to_send():
    wire = Wire(relays=1).join().run(20)
    asked = [downlink.send_round for downlink in wire.downlinks[A]]
    assert asked == wire.rounds_sent(A, Stage.UPLINK)


def test_the_rounds_under_way_are_all_reported_when_the_leader_stops_serving():
    wire = Wire(relays=1, latency=12e-3).join()
    wire.modems[B] = None
    wire.run(70)
    sent = {downlink.send_round for downlink in wire.downlinks[A]} - {None}
    assert not wire.modems[A].ranged and sent <= {record.round for record in wire.records}
