"""A relay on recorded air."""

import pytest
from gnuradio.cmf.modem.replaying import ReplayingRelay
from gnuradio.cmf.protocol.computer import Computer
from gnuradio.cmf.protocol.nodes import Relay
from gnuradio.cmf.protocol.race import Selector

from wire import FOLLOWER, LEADER, NOISE, Wire


def record(wire, node, rounds):
    """What a node heard, its own bursts among it, and the rounds that it decoded."""
    modem, pieces = wire.modems[node], []
    wire.gains[node, node], receive = 1, modem.receive
    modem.receive = lambda time, samples: (pieces.append((time, samples)), receive(time, samples))
    return pieces, [uplink.round for uplink in wire.run(rounds).uplinks[node]]


def replay(wire, node, pieces):
    records, settings = [], wire.settings
    end = Relay(Computer(), Selector(node - 2, 2, settings.timer_levels, records.append))
    modem = ReplayingRelay(node - 2, end, settings)
    assert not modem.recognised
    for time, samples in pieces:
        modem.receive(time, samples)
    return modem, [record for record in records if record.decoded]


@pytest.mark.parametrize("node", [LEADER, FOLLOWER])
def test_a_whole_recording_gives_the_same_role_and_rounds(node):
    wire = Wire()
    pieces, rounds = record(wire, node, 70)
    modem, records = replay(wire, node, pieces)
    assert modem.leads == (node == LEADER) and modem.recognised
    assert len(records) > 20 and [record.round for record in records] == rounds[: len(records)]


@pytest.mark.parametrize("early, late", [(0, 150), (1000, 0), (100_000, 0)])
def test_a_capture_that_starts_elsewhere_follows_the_beacon_that_it_holds(early, late):
    wire = Wire()
    pieces, rounds = record(wire, LEADER, 90)
    noise = [(pieces[0][0] - early, NOISE[:early])] if early else []
    modem, records = replay(wire, LEADER, noise + pieces[late:])
    assert not modem.leads and modem.ranged and any(record.won for record in records)
    assert len(records) > 15 and {record.round % 65536 for record in records} <= set(rounds)


def test_a_leader_that_serves_ignores_another_networks_beacon():
    wire, other = Wire(), Wire()
    pieces, _ = record(wire, LEADER, 70)
    other.modems[LEADER] = None
    foreign, _ = record(other.join(), FOLLOWER, 8)
    end = pieces[-1][0] - foreign[0][0] + len(pieces[-1][1])
    modem, _ = replay(wire, LEADER, pieces + [(time + end, samples) for time, samples in foreign])
    assert modem.leads


def test_a_capture_from_the_middle_is_decoded_from_its_first_beacons_on():
    wire = Wire().join()
    pieces, rounds = record(wire, LEADER, 16)
    assert len(replay(wire, LEADER, pieces)[1]) > len(rounds) / 3
