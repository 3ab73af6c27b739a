"""Which relay leads next, when, and what it takes over."""

import logging

import pytest
from gnuradio.cmf.modem.schedule import Stage

from wire import FOLLOWER, LEADER, A, B, Wire


def rounds_until(wire, condition, most=200):
    start = wire.time
    while not condition():
        assert wire.run(0.2).time - start < most * wire.schedule.period
    return (wire.time - start) / wire.schedule.period


@pytest.mark.parametrize("last, heirs", [(0, [1, 2]), (1, [2, 0]), (2, [0, 1])])
def test_relays_wait_their_turn_after_the_leader_that_has_gone(last, heirs):
    wire = Wire(relays=3)
    wire.modems[:] = [modem if node == 2 + last else None for node, modem in enumerate(wire.modems)]
    rounds_until(wire, lambda: wire.modems[2 + last].leads)
    first, second = (wire.new_modem(2 + heir) for heir in heirs)
    wire.modems[2 + heirs[0]], wire.modems[2 + heirs[1]] = first, second
    rounds_until(wire, lambda: first.locked and second.locked)
    wire.gains[:] = 0
    assert rounds_until(wire, lambda: first.leads) == pytest.approx(40, abs=2)
    turn = 12 + wire.schedule.latency_rounds
    assert rounds_until(wire, lambda: second.leads) == pytest.approx(turn, abs=1.3)


def test_an_heir_keeps_its_delay_and_the_code_and_counts_the_rounds_on():
    wire = Wire(delays=(30, 30, 30, 30), rate="auto").join().run(40)
    heir, last = wire.modems[FOLLOWER], wire.uplinks[FOLLOWER][-1]
    advance, wire.modems[LEADER] = heir.advance, None
    assert last.rate > 2 and advance > 10
    rounds_until(wire, lambda: heir.leads)
    assert heir.advance == pytest.approx(advance, abs=1)
    rounds_until(wire, lambda: wire.uplinks[FOLLOWER])
    first = wire.uplinks[FOLLOWER][0]
    assert first.round > last.round + 40 and first.rate > 2


def test_a_new_leaders_first_beacon_leaves_one_latency_later(caplog):
    wire = Wire(relays=1)
    with caplog.at_level(logging.INFO):
        rounds_until(wire, lambda: wire.sent)
    assert "relay 0 sends the beacon" in caplog.messages
    (first,) = wire.sent
    assert (first.stage, first.round) == (Stage.BEACON, 0)
    assert 0 <= first.arrival - (wire.time - 1024) - wire.schedule.latency <= 1024
    modem = wire.modems[LEADER]
    assert len(wire.run(16).rounds_sent(LEADER, Stage.BEACON)) == modem.counts["beacons_sent"] - 1


def test_an_idle_leader_yields_to_one_that_serves_whatever_its_id():
    wire = Wire()
    wire.gains[LEADER], wire.gains[:, LEADER] = 0, 0
    rounds_until(wire, lambda: wire.modems[A].ranged)
    assert wire.modems[LEADER].leads and wire.modems[FOLLOWER].leads
    wire.gains[FOLLOWER, LEADER] = 1
    assert rounds_until(wire, lambda: not wire.modems[LEADER].leads) < 10
    assert wire.modems[FOLLOWER].leads


def test_a_leader_that_serves_yields_to_nobody():
    wire = Wire()
    wire.gains[LEADER], wire.gains[:, LEADER] = 0, 0
    rounds_until(wire, lambda: wire.modems[A].ranged)
    wire.gains[LEADER, FOLLOWER] = 3
    assert wire.run(40).modems[FOLLOWER].leads


def test_while_a_user_is_away_each_relay_says_so_once_and_again_after_it_was_back(caplog):
    wire = Wire()
    absent, wire.modems[B], leader = wire.modems[B], None, wire.modems[LEADER]
    with caplog.at_level(logging.INFO):
        rounds_until(wire, lambda: leader.counts["leads_given_up"] == 2, most=400)
        assert [
            text for text in caplog.messages if text.startswith("relay 0") and "follows" not in text
        ] == [
            "relay 0 sends the beacon",
            "relay 0 gives up the lead: it hears user A, but not user B",
        ]
    rounds_until(wire, lambda: leader.leads)
    wire.modems[B] = absent
    wire.join().modems[B] = None
    caplog.clear()
    rounds_until(wire, lambda: not leader.leads)
    assert "relay 0 gives up the lead" in caplog.text


def test_a_follower_is_ranged_anew_when_its_leader_has_lost_the_users():
    wire = Wire().join()
    wire.modems[:2] = None, None
    assert 32 < rounds_until(wire, lambda: not wire.modems[FOLLOWER].ranged) < 48
    assert wire.modems[FOLLOWER].locked and wire.modems[FOLLOWER].advance == 0
