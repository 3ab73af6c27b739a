"""What the users' soundings carry, and what a relay does about it."""

import numpy as np
import pytest
from gnuradio.cmf.lattice import Choice, choices_of
from gnuradio.cmf.modem.downlinks import DownlinkModel
from gnuradio.cmf.modem.schedule import Stage
from gnuradio.cmf.modem.words import SoundingWord

from wire import FOLLOWER, LEADER, SNR_DB, A, B, Wire

PLAIN = choices_of("lattice")


def wishing(wire, user, wishes):
    """The user asks for these codes, a round each, and then for the last."""
    end, wishes = wire.modems[user]._end, list(wishes)

    def exchange(downlink):
        codeword = type(end).exchange(end, downlink)
        if downlink.send_round is not None and len(wishes) > 1:
            wishes.pop(0)
        codeword.wanted_rate, codeword.wanted_kind = wishes[0]
        return codeword

    end.exchange = exchange
    return wire


def rates(wire):
    return {uplink.rate for uplink in wire.uplinks[LEADER]}


def steady(rate="auto", **settings):
    wire = Wire(relays=1, rate=rate, **settings)
    return wishing(wire, A, [Choice(2, "lattice")]).join()


def test_a_wish_of_user_a_counts_once_it_has_been_heard_twice():
    wire, one, three = steady(), Choice(1, "lattice"), Choice(3, "lattice")
    assert rates(wishing(wire, A, [one, three] * 20).run(24)) == {2}
    assert rates(wishing(wire, A, [one, three, three, (0, "")]).run(12).run(8)) == {3}


def test_a_wish_of_user_b_counts_for_nothing():
    wire = wishing(steady(), A, [(0, "")])
    assert rates(wishing(wire, B, [Choice(3, "lattice")]).run(20)) == {2}


def test_a_wish_that_the_settings_do_not_allow_is_ignored():
    wire = steady(rate=4, code="auto")
    assert rates(wire.run(16)) == {4}
    wishing(wire, A, [Choice(4, "guarded")]).run(16)
    assert wire.uplinks[LEADER][-1].kind == "guarded"


def test_a_wish_for_a_code_that_does_not_exist_is_ignored(monkeypatch):
    wire, pack = steady(), SoundingWord.pack
    monkeypatch.setattr(SoundingWord, "pack", lambda word: pack(word._replace(wish=len(PLAIN))))
    assert rates(wire.run(20)) == {2}


@pytest.mark.parametrize("scheme", ["m-cmf", "a-cmf-paper"])
def test_each_relay_hears_how_well_each_user_heard_its_flag_and_in_which_round(monkeypatch, scheme):
    wire, reports = Wire(relays=3, scheme=scheme).join(), []
    monkeypatch.setattr(DownlinkModel, "hear", lambda model, *report: reports.append(report))
    wire.gains[2:, A], wire.gains[2:, B] = (1, 0.25, 1), 0
    weak = wire.next_round + 1
    wire.run(1)
    reports.clear()
    wire.run(12)
    levels = np.array([snr_db for round, snr_db in reports if round >= weak]) - SNR_DB
    assert np.mean(levels < -6) == pytest.approx(1 / 3, abs=0.12)
    assert np.all((np.abs(levels) < 3) | (np.abs(levels + 12) < 3))
    last_flag = max(wire.rounds_sent(LEADER, Stage.FLAGS))
    assert 0 < last_flag - reports[-1][0] <= wire.schedule.report_lag + 2


def test_a_user_that_is_turned_down_sounds_as_softly_as_it_sends():
    wire = Wire()
    wire.gains[B, 2:] = 10
    wire.join().run(30).run(2)
    cut = wire.modems[B].levels.power_cuts_db[B]
    levels = {e.node: np.abs(e.burst.samples).std() for e in wire.sent if e.stage == Stage.SOUNDING}
    assert cut >= 4 and 20 * np.log10(levels[A] / levels[B]) == pytest.approx(cut, abs=2)


def test_a_user_sounds_only_once_it_is_ranged():
    wire = Wire()
    wire.modems[B] = None
    assert {each.stage for each in wire.run(40).sent if each.node == A} == {Stage.UPLINK}


def test_a_relay_expects_little_of_a_link_whose_sounding_has_faded():
    wire = Wire().join().run(8)
    wire.gains[B, FOLLOWER] = 0.02
    weak = wire.run(4).uplinks[FOLLOWER][-1].downlinks
    assert 0.5 < weak[B] < 2 and 20 * np.log10(weak[A]) == pytest.approx(SNR_DB, abs=3)


@pytest.mark.parametrize("lost", [Stage.SOUNDING, Stage.FEEDBACK, Stage.BROADCAST])
def test_a_stage_that_an_overflow_took_costs_its_round_at_most(lost):
    wire = Wire(scheme="a-cmf-paper", relays=1).join()
    round, node = wire.next_round, LEADER if lost == Stage.SOUNDING else A
    start = wire.time_of(lost, round)
    wire.deaf[node].append((start + 20, start + 21))
    missed = {record.round for record in wire.run(16).records if not record.received}
    assert missed <= {round} and wire.modems[node].counts["overflows"] == 1
