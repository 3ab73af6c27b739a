"""From a relay's timer to its flag, and from the flags that it hears to who speaks."""

from concurrent.futures import Future

import numpy as np
import pytest
from gnuradio.cmf.modem.outlook import Outlook
from gnuradio.cmf.modem.schedule import Stage
from gnuradio.cmf.protocol.messages import Broadcast, Flag
from gnuradio.cmf.schemes.selection import Selection

from wire import FOLLOWER, LEADER, A, B, Wire

LEVELS = 8


class Scripted:
    """A relay's end whose timer is given, and which has a broadcast unless told it was beaten."""

    def __init__(self, slot, symbols=1024):
        self.slot, self.symbols, self.told = slot, np.ones(symbols, np.complex64), []

    def contend(self, uplink):
        return Flag(uplink.round, self.slot)

    def resolve(self, heard):
        self.told.append((heard.slot, heard.beaten))
        return Broadcast(heard.round, self.symbols)


def race(wire, *levels, **options):
    """Give each relay's timer level, or None if it decodes nothing."""
    relays = wire.settings.relays
    ends = [
        Scripted(None if level is None else level * relays + relay, **options)
        for relay, level in enumerate(levels)
    ]
    for modem, end in zip(wire.modems[2:], ends, strict=True):
        modem._end = end
    wire.run(wire.schedule.depth + 1).run(2)
    return [end.told[-1] if end.slot is not None else None for end in ends]


def senders(wire, stage):
    return {each.node - 2 for each in wire.sent if each.stage == stage}


def test_each_relay_is_told_the_earliest_of_the_others_slots():
    wire = Wire(relays=3).join()
    assert race(wire, 5, 2, 3) == [(7, True), (11, False), (7, True)]
    assert senders(wire, Stage.BROADCAST) == {1}
    assert race(wire, None, None, 7) == [None, None, (None, False)]
    assert senders(wire, Stage.FLAGS) == senders(wire, Stage.BROADCAST) == {2}


def test_a_relay_does_not_take_its_own_leakage_for_a_rival():
    wire = Wire().join()
    wire.gains[LEADER, LEADER] = 1
    assert race(wire, 3, None)[0] == (None, False)


def test_slots_beyond_the_timer_levels_get_the_nearest_flag():
    wire = Wire().join()
    assert race(wire, 99, -3) == [(1, True), (2 * (LEVELS - 1), False)]


def test_flags_are_found_though_the_leaders_delay_parts_the_relays_clocks():
    wire = Wire(delays=(0, 0, 40, 0, 0), relays=3, tx_advance=1e-3).join()
    assert race(wire, 4, 3, 5) == [(10, True), (12, False), (10, True)]
    assert race(wire, 1, 3, 5) == [(10, False), (3, True), (3, True)]


@pytest.mark.parametrize("relays", [1, 2])
@pytest.mark.parametrize("symbols", [0, 1000])
def test_a_winner_with_no_whole_codeword_sends_nothing(relays, symbols):
    wire = Wire(relays=relays).join()
    race(wire, *[0, None][:relays], symbols=symbols)
    assert not senders(wire, Stage.BROADCAST)


def test_a_lone_relay_that_decodes_nothing_is_not_asked_to_resolve():
    wire = Wire(relays=1).join()
    race(wire, None)
    assert not wire.modems[LEADER]._end.told and not senders(wire, Stage.BROADCAST)


def foresee(monkeypatch, wire, *rates):
    """Give the rate that each relay expects if it steers."""
    for modem, rate in zip(wire.modems[2:], rates, strict=True):
        monkeypatch.setattr(modem._outlook, "aligned_rate", lambda round, rate=rate: rate)


@pytest.mark.parametrize(
    "timers, rates, steerer",
    [
        ((0, None), (2.0, 3.2), 1),
        ((7, None), (3.2, 2.0), 0),
        ((None, 7), (2.3, 2.3), 1),  # With equal claims, the timers decide.
        ((None, None), (2.3, 2.3), 0),
        ((3, 5), (None, 1.5), 1),
    ],
)
def test_the_best_claim_steers_and_the_best_timer_broadcasts(monkeypatch, timers, rates, steerer):
    wire = Wire(scheme="a-cmf").join()
    foresee(monkeypatch, wire, *rates)
    monkeypatch.setattr(Outlook, "check", lambda *_: (False, None))
    told = race(wire, *timers)
    assert senders(wire, Stage.FLAGS) == {0, 1}
    noted = {each.node - 2 for each in wire.sent if has_feedback(wire, each)}
    assert noted == {steerer}
    decoders = sorted((timer, relay) for relay, timer in enumerate(timers) if timer is not None)
    unbeaten = [relay for relay, each in enumerate(told) if each and not each[1]]
    assert unbeaten == [relay for _, relay in decoders[:1]]


def has_feedback(wire, sent):
    round = sent.round + wire.schedule.steering_lag
    return abs(sent.arrival - wire.time_of(Stage.FEEDBACK, round)) <= 1


def test_a_relay_that_steers_and_decodes_keeps_its_place_against_an_equal(monkeypatch):
    wire = Wire(scheme="a-cmf").join()
    for rates in (2, 9), (9, 9):
        foresee(monkeypatch, wire, *rates)
        race(wire, 0, 0)
        wire.run(2 * wire.schedule.depth).run(4)
        assert {each.node for each in wire.sent if has_feedback(wire, each)} == {FOLLOWER}


def test_a_claim_is_no_better_than_the_downlinks(monkeypatch):
    wire = Wire(scheme="a-cmf").join()
    foresee(monkeypatch, wire, 9, 2.5)
    monkeypatch.setattr(wire.modems[LEADER]._outlook, "expected_downlinks", lambda _: np.ones(2))
    race(wire, None, None)
    assert {each.node for each in wire.sent if has_feedback(wire, each)} == {FOLLOWER}


def test_with_a_selection_rule_its_winner_steers(monkeypatch):
    wire = Wire(scheme="a-cmf").join()
    foresee(monkeypatch, wire, 9, 1)
    monkeypatch.setattr(wire.modems[LEADER]._scheme, "selection", Selection())
    race(wire, 5, 2)
    assert {each.node for each in wire.sent if has_feedback(wire, each)} == {FOLLOWER}


def test_a_claim_is_for_the_round_that_its_feedback_would_steer(monkeypatch):
    wire, claimed = Wire(scheme="a-cmf").join(), []
    monkeypatch.setattr(Outlook, "aligned_rate", lambda self, round: claimed.append(round))
    race(wire, 0, None)
    assert senders(wire, Stage.FLAGS) == {0}
    won = wire.rounds_sent(LEADER, Stage.FEEDBACK)
    assert won[-1] + wire.schedule.steering_lag in claimed[-wire.schedule.depth :]
    assert claimed[-1] - wire.schedule.steering_lag - wire.rounds_sent(LEADER, Stage.FLAGS)[-1] in (
        0,
        1,
    )


def test_a_winner_that_cannot_steer_yet_broadcasts_all_the_same(monkeypatch):
    wire = Wire(scheme="a-cmf").join()
    monkeypatch.setattr(Outlook, "steer", lambda *_: None)
    assert wire.run(wire.schedule.depth + 4).run(4).all_received


def test_a_lone_relay_steers_though_it_has_nothing_to_broadcast():
    wire = Wire(scheme="a-cmf", relays=1).join()
    race(wire, None)
    assert senders(wire, Stage.FEEDBACK) == {0}


def test_a_steering_relay_tells_its_log_how_well_the_users_were_aligned():
    wire = Wire(scheme="a-cmf", relays=1, rate=4, shared_reference=True).join().run(30)
    uplink = wire.uplinks[LEADER][-1]
    assert uplink.aligned and abs(uplink.phase_error) < 5 and not uplink.downlinks.size


def test_where_the_race_comes_first_it_is_run_on_the_soundings_gains_and_the_winner_decodes():
    wire = Wire(scheme="a-cmf-paper")
    wire.gains[B, 2:], wire.standings = 0.5, {LEADER: 0, FOLLOWER: 1}
    wire.join().run(20).run(6)
    assert not any(uplink.samples.size for uplink in wire.uplinks[LEADER])
    assert any(uplink.samples.size for uplink in wire.uplinks[FOLLOWER])
    snr = 10 ** (wire.modems[LEADER].levels.snrs_db[A] / 10)
    gains = np.abs(wire.uplinks[LEADER][-1].gains)
    assert gains == pytest.approx(np.sqrt([snr, snr / 4]), rel=0.15)
    wire.gains[B, 2:] = 0
    assert wire.run(3).uplinks[LEADER][-1].gains[1] == 0


@pytest.mark.parametrize(
    "scheme, ahead", [("m-cmf", True), ("a-cmf", True), ("a-cmf-paper", False)]
)
def test_decoding_on_another_core_changes_no_burst_even_if_it_is_never_done_early(scheme, ahead):
    def bursts(decode_ahead):
        wire = Wire(scheme=scheme)
        wire.modems[LEADER].decode_ahead = decode_ahead
        wire.modems[LEADER].receive = lambda *piece, m=wire.modems[LEADER]: (
            type(m).receive(m, *piece),
            m.backlog.finish(),
        )
        wire.join().run(4)
        return [(e.node, e.arrival, e.burst.samples.tobytes()) for e in wire.sent]

    begun = []
    assert bursts(lambda uplink: begun.append(uplink) or Future()) == bursts(None)
    assert bool(begun) == ahead


@pytest.mark.parametrize("weaker", [LEADER, FOLLOWER])
def test_a_user_tells_two_relays_that_broadcast_at_once_apart_and_puts_the_stronger_first(weaker):
    wire = Wire().join()
    wire.cut(LEADER, FOLLOWER)
    wire.gains[weaker, A] = 0.3
    gains = [d.gains for d in wire.run(8).downlinks[A] if d.samples.size][-1].reshape(-1, 2)
    stronger, weaker = np.abs(gains).mean(axis=0)
    assert weaker / stronger == pytest.approx(0.3, abs=0.05)
