"""The leader's bookkeeping, with times in rounds."""

from types import SimpleNamespace

import pytest
from gnuradio.cmf.lattice import choice_of
from gnuradio.cmf.modem.beacon import Beacon, Page
from gnuradio.cmf.modem.lead import Lead

SCHEDULE = SimpleNamespace(beacon_every=4, latency_rounds=2, depth=6)
CODE = choice_of(1)
PATIENCE = 46


def ranged(first=10.0, second=30.0, now=0):
    lead = Lead(0, SCHEDULE, CODE, now)
    lead.hear_probe(0, first, now)
    lead.hear_probe(1, second, now)
    return lead


def test_it_serves_only_once_both_users_are_ranged():
    lead = Lead(1, SCHEDULE, CODE, 0)
    lead.hear_probe(0, 10, 0)
    assert not lead.serving and lead.beacon(4, 1) == Beacon(1, 4, CODE)
    lead.hear_probe(1, 30, 2)
    assert lead.beacon(20, 3) == Beacon(1, 20, CODE, True, Page.USERS, (10, 30))


def test_a_late_probe_does_not_move_advice_that_has_been_given():
    lead = ranged()
    lead.hear_probe(0, 11, 0)
    assert lead.beacon(0, 0).advances == (11, 30)
    lead.hear_probe(0, 99, 1)
    assert lead.beacon(8, 1).advances == (11, 30)


def test_half_of_the_mean_advance_moves_to_the_leader():
    lead = ranged()
    lead.hear_probe(3, 25, 0)
    assert lead.take_half() == 10
    assert lead.beacon(0, 0).advances == (0, 20) and lead.beacon(4, 0).relay_advances == ((1, 15),)


def test_pages_take_turns():
    lead = ranged()
    assert [lead.beacon(round, 0).page for round in (0, 4, 8)] == [1, 0, 1]
    lead.hear_probe(2, 0, 0)
    odd_slots = [lead.beacon(round, 0) for round in range(4, 80, 16)]
    assert [beacon.page for beacon in odd_slots] == [2, 2, 2, 0, 2]
    assert all(beacon.serving for beacon in odd_slots)


def test_every_follower_is_advised_in_turn_and_news_goes_first():
    lead = ranged()
    lead.beacon(0, 0)
    for relay in range(1, 6):
        lead.hear_probe(2 + relay, relay + 0.6, 0)

    def page():
        return dict(lead.beacon(4, 0).relay_advances)

    assert [page(), page()] == [{5: 6, 4: 5, 3: 4}, {2: 3, 1: 2, 5: 6}]
    lead.hear_probe(2 + 4, 5.4, 0)  # Hardly changed, so it can wait.
    lead.hear_probe(2 + 5, -3.4, 0)
    assert page() == {5: -3, 3: 4, 2: 3}


@pytest.mark.parametrize("announced, longest", [(False, 32), (True, 36)])
def test_a_user_that_falls_silent_is_ranged_anew(announced, longest):
    for silence in (longest, longest + 1):
        lead = ranged(now=100)
        if announced:
            lead.beacon(0, 100)
        lead.hear_user(0, 100 + silence)
        assert lead.beacon(0, 100 + silence).serving == (silence == longest)
    lead.hear_probe(1, 5, 100 + silence)
    assert lead.serving != announced  # Once they have been advised, both start again.
    lead.hear_probe(0, 6, 100 + silence)
    assert lead.beacon(4, 100 + silence).advances == (6, 5)


@pytest.mark.parametrize("variance, step", [(0, 1 / 16), (0.02**2, 1 / 32), (1e9, 0)])
def test_a_late_burst_moves_the_advice_as_far_as_it_is_trusted(variance, step):
    lead, late = ranged(), SimpleNamespace(delay=1.0, delay_variance=variance)
    lead.refine(1, Beacon(0, 0, CODE), late)  # Sent on no advice, it says nothing.
    lead.refine(1, Beacon(0, 0, CODE, advances=(0, 31)), late)
    assert lead.beacon(0, 0).advances == pytest.approx((10, 30 + 2 * step))


@pytest.mark.parametrize(
    "snrs_db, cuts",
    [
        ((30, 20), (0, 0)),
        ((24, 0), (0, 0)),
        ((25.5, 0), (0, 0)),
        ((25.7, 0), (2, 0)),
        ((35, 20), (0, 0)),
        ((20, 43), (0, 8)),
        ((90, 0), (30, 0)),
    ],
)
def test_only_a_user_that_is_both_loud_and_far_stronger_is_turned_down(snrs_db, cuts):
    lead = ranged()
    for _ in range(3):
        used = lead.beacon(0, 0)
        lead.balance(
            used, [10 ** ((snr - cut) / 10) for snr, cut in zip(snrs_db, used.cuts_db, strict=True)]
        )
    assert lead.beacon(0, 0).cuts_db == cuts


def test_a_cut_follows_the_mean_level_and_not_one_fade():
    lead, uncut = ranged(), Beacon(0, 0, CODE)
    for _ in range(1000):
        lead.balance(uncut, [1e3, 100])
    for _ in range(20):
        lead.balance(uncut, [1e3, 1])
    assert lead.beacon(0, 0).cuts_db == (0, 0)
    for _ in range(400):
        lead.balance(uncut, [1e3, 1])
    assert lead.beacon(0, 0).cuts_db == (6, 0)


def test_a_cut_outlasts_one_weak_burst_but_not_its_cause():
    lead, uncut = ranged(), Beacon(0, 0, CODE)
    for _ in range(1000):
        lead.balance(uncut, [2e4, 100])
    lead.balance(uncut, [2e3, 100])
    assert lead.beacon(0, 0).cuts_db == (8, 0)
    for _ in range(16):
        lead.balance(uncut, [2e3, 100])
    assert lead.beacon(0, 0).cuts_db == (0, 0)


@pytest.mark.parametrize("relay, slot", [(0, 0), (2, 2), (4, 1)])
def test_with_no_user_about_it_keeps_to_one_slot_in_four(relay, slot):
    lead = Lead(relay, SCHEDULE, CODE, 100)

    def slots(now):
        return [slot for slot in range(4) if lead.beacon(16 + 4 * slot, now)]

    assert (slots(100 + PATIENCE), slots(101 + PATIENCE)) == ([0, 1, 2, 3], [slot])
    lead.hear_probe(1, 0, 200)
    assert len(slots(201)) == 4


@pytest.mark.parametrize(
    "user, told", [(0, "user A, but not user B"), (1, "user B, but not user A")]
)
def test_it_resigns_when_it_has_long_heard_one_user_alone(user, told):
    lead = ranged()
    lead.hear_user(0, 100), lead.hear_user(1, 100), lead.beacon(0, 100)
    assert not lead.reason_to_resign(1000)
    lead.hear_user(user, 140), lead.beacon(0, 140)
    assert not lead.reason_to_resign(99 + PATIENCE)
    assert told in lead.reason_to_resign(100 + PATIENCE) and told in lead.reason_to_resign(171)
    assert not lead.reason_to_resign(172)


def test_with_no_user_it_resigns_late_and_only_to_a_relay_that_is_there():
    lead = Lead(0, SCHEDULE, CODE, 0)
    assert not lead.reason_to_resign(4 * PATIENCE + 1)
    lead.hear_probe(3, 0, 100)
    assert not lead.reason_to_resign(4 * PATIENCE)
    assert "neither user" in lead.reason_to_resign(4 * PATIENCE + 1)
    assert not lead.reason_to_resign(100 + 4 * PATIENCE)
