"""Who leads, and how a relay finds its own delay."""

import pytest
from gnuradio.cmf import InputError, Settings
from gnuradio.cmf.modem.relay import RelayModem
from gnuradio.cmf.modem.schedule import Stage

from wire import FOLLOWER, LEADER, A, B, Wire


def leaders(wire):
    return [node for node, modem in enumerate(wire.modems) if node > B and modem and modem.leads]


@pytest.mark.parametrize("relay", [-1, 2])
def test_a_relay_must_be_one_of_the_settings(relay):
    with pytest.raises(InputError, match="relay must be"):
        RelayModem(relay, None, Settings(relays=2), print)


def test_relays_listen_first_and_would_take_the_lead_in_turn():
    wire = Wire(relays=3)
    wire.modems[:2], wire.gains[:] = (None, None), 0
    assert [len(leaders(wire.run(rounds))) for rounds in (18, 6, 6, 7, 6, 7)] == [0, 1, 1, 2, 2, 3]
    assert leaders(Wire(relays=1).run(2)) == [LEADER]


@pytest.mark.parametrize("tx_advance", [0, 30])
def test_ranging_cancels_every_radios_delay(tx_advance):
    wire = Wire(delays=(44, 21, 40, 27, 50), relays=3, tx_advance=tx_advance).join().run(16)
    assert wire.uplinks[LEADER][-1].delays == pytest.approx([0, 0], abs=0.1)
    lateness = []
    for winner in range(2, 5):
        wire.standings = {node: float(node == winner) for node in range(2, 5)}
        assert wire.run(wire.schedule.depth).run(5).all_received
        (last,) = [each for each in wire.sent if each.stage == Stage.BROADCAST][-1:]
        assert last.node == winner
        lateness.append(last.arrival - wire.time_of(Stage.BROADCAST, last.round))
    assert max(lateness) - min(lateness) <= 2


def test_followers_take_turns_to_probe_in_every_fourth_slot():
    wire = Wire(relays=3).join().run(64)
    slots = {each.round: each.node for each in wire.sent if each.stage == Stage.BEACON}
    assert len(slots) == sum(each.stage == Stage.BEACON for each in wire.sent) >= 15
    assert all((node != LEADER) == (round % 16 == 12) for round, node in slots.items())
    probers = [node for node in slots.values() if node != LEADER]
    assert probers[:2] in ([3, 4], [4, 3]) and probers[2:4] == probers[:2]


def test_a_follower_without_the_beacon_tracks_the_users_and_does_not_take_the_lead():
    wire = Wire().join()
    wire.gains[LEADER, FOLLOWER] = 0
    wire.run(20)
    wire.carriers[FOLLOWER] = 100e-6
    wire.run(60)
    assert leaders(wire) == [LEADER]
    assert wire.uplinks[FOLLOWER][-1].carrier_offsets == pytest.approx([0, 0], abs=20)


def test_a_follower_finds_the_uplink_again_when_it_has_moved():
    wire = Wire().join()
    modem = wire.modems[FOLLOWER]
    before = modem.advance
    modem._users_late -= 40
    assert wire.run(16).uplinks[FOLLOWER][-1].delays == pytest.approx([0, 0], abs=0.5)
    assert modem.advance == pytest.approx(before, abs=0.5)


def test_a_follower_takes_over_from_a_leader_that_has_gone_and_stays_when_it_returns():
    wire = Wire().join()
    wire.modems[LEADER] = None
    assert leaders(wire.run(60)) == []  # The users go on for a while, and show that one may live.
    assert leaders(wire.run(40)) == [FOLLOWER]
    wire.modems[LEADER] = wire.new_modem(LEADER)
    assert leaders(wire.join()) == [FOLLOWER] and wire.run(8).all_received


def test_a_leader_that_hears_one_user_says_so_and_stands_down(caplog):
    wire = Wire()
    wire.cut(B, LEADER)
    assert leaders(wire.run(150)) == [FOLLOWER] and wire.run(20).run(8).all_received
    assert wire.modems[LEADER].counts["leads_given_up"] == 1
    assert caplog.messages == ["relay 0 gives up the lead: it hears user A, but not user B"]


def test_a_lone_relay_never_stands_down():
    wire = Wire(relays=1)
    wire.modems[B] = None
    assert not wire.run(70).modems[LEADER].counts["leads_given_up"]


def test_of_two_idle_leaders_that_meet_the_lower_id_stays():
    wire = Wire()
    wire.modems[:2], wire.gains[:] = (None, None), 0
    assert leaders(wire.run(40)) == [LEADER, FOLLOWER]
    wire.gains[:] = 1  # Each also hears itself.
    assert leaders(wire.run(24)) == [LEADER]


def test_a_loud_user_is_turned_down_and_the_levels_say_so():
    wire = Wire(relays=1)
    wire.gains[A, LEADER] = 10
    wire.join().run(30)
    levels = wire.modems[LEADER].levels
    assert levels.power_cuts_db == wire.modems[B].levels.power_cuts_db
    cut, uncut = levels.power_cuts_db
    assert 4 <= cut <= 10 and uncut == 0
    first, second = (
        abs(each.burst.samples).std()
        for each in sorted([e for e in wire.sent if e.stage == Stage.UPLINK][-2:])
    )
    assert first / second == pytest.approx(10 ** (-cut / 20), rel=0.1)


def test_a_follower_first_probes_at_the_users_mean_advance():
    wire = Wire(delays=(100, 120, 0, 110))
    wire.gains[FOLLOWER, LEADER] = 0
    wire.run(60).run(20)
    probe = next(each for each in wire.sent if each.node == FOLLOWER)
    assert abs(probe.arrival - wire.time_of(Stage.BEACON, probe.round) - 60) <= 2


def test_the_users_levels_follow_their_data():
    wire = Wire(relays=1).join()
    wire.gains[B, LEADER] = 0.5
    snrs_db = wire.run(50).modems[LEADER].levels.snrs_db
    assert snrs_db[A] - snrs_db[B] == pytest.approx(6, abs=1)


def test_a_relay_never_follows_a_beacon_with_its_own_id():
    wire = Wire(relays=3).join()
    wire.modems[FOLLOWER] = twin = wire.new_modem(LEADER)
    assert not wire.run(16).modems[FOLLOWER].locked and not twin.counts["beacons_heard"]
