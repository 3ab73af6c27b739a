"""How the nodes' advances are found, shared out, and kept up."""

import pytest
from gnuradio.cmf.modem.schedule import Stage

from wire import FOLLOWER, LEADER, SNR_DB, A, B, Wire


def test_a_lone_leader_and_its_users_share_the_delay_of_their_radios():
    wire = Wire(delays=(20, 40, 30), relays=1).join()
    assert [modem.advance for modem in wire.modems] == pytest.approx([20, 40, 30], abs=0.2)


def test_a_leader_that_was_given_its_advance_keeps_it():
    wire = Wire(delays=(20, 40, 30), relays=1, tx_advance=10).join()
    assert [modem.advance for modem in wire.modems] == pytest.approx([40, 60, 10], abs=0.2)


def test_a_leader_halves_the_delay_only_once():
    wire = Wire(delays=(20, 40, 30), relays=1).join()
    absent, wire.modems[B] = wire.modems[B], None
    assert not wire.run(48).modems[A].ranged
    wire.modems[B] = absent
    assert [modem.advance for modem in wire.join().modems] == pytest.approx([20, 40, 30], abs=0.2)


@pytest.mark.parametrize("delay", [-380, 450])
def test_a_user_is_ranged_over_the_whole_range_of_advances(delay):
    wire = Wire(delays=(delay, 0, 0), relays=1, tx_advance=1e-3).join()
    assert wire.modems[A].advance == pytest.approx(delay, abs=0.2)


@pytest.mark.parametrize("scheme", ["m-cmf", "a-cmf"])
def test_the_advice_follows_a_user_that_moves(scheme):
    wire = Wire(relays=1, scheme=scheme).join()
    wire.delays[B] += 2
    wire.run(120)
    assert [modem.advance for modem in wire.modems[:2]] == pytest.approx([0, 2], abs=0.3)


@pytest.mark.parametrize("leaders_delay", [-45, -13, 4, 45])
def test_a_follower_finds_the_uplink_wherever_the_leaders_delay_leaves_it(leaders_delay):
    wire = Wire(delays=(0, 0, leaders_delay, 0), tx_advance=1e-3).join().run(2)
    assert wire.uplinks[FOLLOWER][-1].delays == pytest.approx([0, 0], abs=0.3)
    assert wire.modems[FOLLOWER].advance == pytest.approx(0, abs=1)


@pytest.mark.parametrize("moved, left", [(-6, -1), (6, 1)])
def test_a_follower_moves_its_window_slowly_and_only_until_the_error_is_small(moved, left):
    wire = Wire().join()
    wire.modems[FOLLOWER]._users_late -= moved
    assert wire.run(4).uplinks[FOLLOWER][-1].delays.mean() == pytest.approx(0.9 * moved, abs=0.3)
    limit = wire.schedule.numerology.margin / 2
    assert wire.run(70).uplinks[FOLLOWER][-1].delays.mean() == pytest.approx(left * limit, abs=0.2)


def test_a_follower_is_silent_until_it_has_found_the_users_too():
    wire = Wire()
    wire.gains[:2, FOLLOWER] = 0
    wire.run(80).run(16)
    assert wire.modems[FOLLOWER].locked and not wire.modems[FOLLOWER].ranged
    assert {each.stage for each in wire.sent if each.node == FOLLOWER} == {Stage.BEACON}
    wire.gains[:2, FOLLOWER] = 1
    assert wire.run(3).modems[FOLLOWER].ranged


def test_a_follower_probes_at_the_advance_that_it_was_given_and_then_at_the_advised():
    def probes_late(wire):
        probe = [each for each in wire.sent if (each.node, each.stage) == (FOLLOWER, Stage.BEACON)]
        return probe[-1].arrival - wire.time_of(Stage.BEACON, probe[-1].round) - 60

    wire = Wire(delays=(10, 10, 10, 35), tx_advance=10)
    wire.gains[FOLLOWER, LEADER] = 0
    assert probes_late(wire.run(60)) == pytest.approx(25, abs=1)
    wire.gains[FOLLOWER, LEADER] = 0.5
    assert probes_late(wire.join().run(32)) == pytest.approx(0, abs=1)
    assert wire.modems[LEADER].levels.snrs_db[FOLLOWER] == pytest.approx(SNR_DB - 6, abs=2)


def test_a_probe_in_another_nodes_turn_ranges_nobody():
    wire = Wire(relays=1)
    wire.modems[B] = None
    modem = wire.modems[A]
    send = modem._send_probe
    period = wire.schedule.start(Stage.UPLINK, 1) - wire.schedule.start(Stage.UPLINK, 0)
    modem._send_probe = lambda time, *probe: (send(time, *probe), send(time + period, *probe))
    assert not wire.run(40).modems[A].ranged


def test_one_user_alone_changes_no_power_cut():
    wire = Wire(relays=1).join()
    wire.gains[A, LEADER], wire.gains[B, LEADER] = 10, 0
    assert wire.run(24).modems[LEADER].levels.power_cuts_db == (0, 0)
