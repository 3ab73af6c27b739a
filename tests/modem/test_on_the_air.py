"""Whole nodes on simulated air, as plain objects."""

import collections
import itertools

import numpy as np
import pytest
from gnuradio.cmf import Settings
from gnuradio.cmf.channel.fading import complex_noise
from gnuradio.cmf.modem.user import UserModem
from gnuradio.cmf.protocol.decoder import UserDecoder
from gnuradio.cmf.protocol.encoder import UserEncoder
from gnuradio.cmf.protocol.nodes import User

from support import JOINING, Observed, full_only


def test_users_cancel_their_offsets_at_the_relay():
    network = Observed(20, "awgn", air={"ppm": 20, "longest_path": 1e-6}, relays=1)
    network.run(200)
    settled = network.relay_records[100:]
    assert network.tally.failed_rounds == 0 and len(settled) > 50
    assert np.std([np.diff(record.carrier_offsets) for record in settled]) < 15
    assert np.abs([record.delays for record in settled]).max() < 0.07


def test_one_relay_broadcasts_and_it_is_the_best(size):
    network, duration = Observed(20, relays=3), size(400, full=1500)
    network.run(JOINING + duration)
    rounds = collections.defaultdict(list)
    for record in network.relay_records:
        rounds[record.round] += [record] * record.decoded
    races = [race for race in rounds.values() if race]
    fair = [[r.timer for r in race if r.won] == [min(r.timer for r in race)] for race in races]
    assert len(fair) > duration * 14 / 15 and np.mean(fair) >= 0.99


def test_a_shared_reference_holds_the_alignment(size):
    network, duration = (
        Observed(20, scheme="a-cmf-paper", shared_reference=True),
        size(300, full=1000),
    )
    network.run(JOINING + duration)
    measured = [record for record in network.relay_records if record.phase_error is not None]
    assert len(measured) > duration * 9 / 10 and all(record.aligned for record in measured)
    assert np.sqrt(np.mean([record.phase_error**2 for record in measured])) < 10


@pytest.mark.parametrize("scheme", ["a-cmf", full_only("a-cmf-paper")])
def test_poor_alignment_falls_back_and_keeps_most_of_the_goodput(size, scheme):
    aligned, plain = (Observed(20, scheme=name, latency=0.08) for name in (scheme, "m-cmf"))
    goodputs = []
    for network in aligned, plain:
        network.run(350)
        network.relay_records.clear()
        goodputs.append(network.good_rounds_in(size(100, full=300)) / network.period)
    assert np.mean([record.aligned for record in aligned.relay_records if record.won]) < 0.3
    assert goodputs[0] >= 0.9 * goodputs[1]


def test_the_lowest_live_relay_takes_over_and_one_that_returns_follows():
    network = Observed(22, relays=3)
    network.run(60)
    assert [modem.leads for modem in network.modems[2:]] == [True, False, False]
    network.modems[2] = None
    network.run(130)
    network.start_relay(0)
    assert network.good_rounds_in(100) > 95
    assert [modem.leads for modem in network.modems[2:]] == [False, True, False]


def test_a_relay_that_led_alone_while_hidden_joins_the_one_with_the_users():
    network = Observed(25, "awgn", air={"relay_variance": 0})
    network.modems[2] = None
    network.run(70)
    network.start_relay(0)
    network.run(40)
    assert [modem.leads for modem in network.modems[2:]] == [True, True]
    network.air.set_variances(1, relay_variance=1)
    network.run(20)
    assert [modem.leads for modem in network.modems[2:]] == [False, True]


def test_users_find_a_lone_relay_again_after_it_restarts():
    network = Observed(25, "awgn", relays=1)
    network.run(80)
    network.start_relay(0)
    network.run(80)
    assert network.good_rounds_in(50) >= 49


@pytest.mark.full
def test_relays_that_never_hear_each_other_still_deliver():
    network = Observed(20, air={"relay_variance": 0})
    network.run(150)
    assert network.good_rounds_in(200) > 160


def test_users_decode_one_of_two_relays_that_miss_each_others_flags():
    network = Observed(20)
    network.run(60)
    network.air.set_variances(1, relay_variance=0)
    assert network.good_rounds_in(150) > 130
    assert network.tally.collisions > 100


@pytest.mark.full
def test_slow_fading_does_not_split_the_network():
    network = Observed(20, air={"doppler": 3})
    network.run(60)
    assert network.good_rounds_in(400) > 370


@pytest.mark.parametrize("node", [0, 2, 3])
def test_an_overflow_costs_only_the_rounds_that_it_touches(node):
    network = Observed(25, "awgn")
    network.run(60)
    modem, network.modems[node] = network.modems[node], None
    network.step()
    network.modems[node] = modem
    network.run(40)
    assert modem.counts["overflows"] == 1
    assert network.tally.rounds > 60 and network.tally.failed_rounds <= 5


def junk(kind, rng, start, count):
    noise = 0.01 * complex_noise(rng, count)
    return {
        "noise": lambda: noise,
        "zeros": lambda: 0 * noise,
        "dc": lambda: noise + 0.3,
        "tone": lambda: 0.5 * np.exp(0.3j * np.arange(start, start + count)),
        "nan": lambda: np.where(np.arange(count) % 7, 1e30 * noise, np.nan),
    }[kind]()


@pytest.mark.parametrize(
    "kind, seconds", [("noise", 10), ("zeros", 10), ("dc", 10), ("tone", 10), ("nan", 1)]
)
def test_junk_delivers_nothing_and_harms_nothing(size, kind, seconds):
    network, rng, got = Observed(25, "awgn", relays=1), np.random.default_rng(0), []
    sender = network.start_user(0)
    network.start_user(1, deliver=got.append)
    network.run(60)
    decoded = sum(record.decoded for record in network.relay_records)
    sender.encoder.outgoing.put(b"after the junk")
    for _ in range(250 * size(1, full=seconds)):
        heard = network.air.advance(4000)
        samples = junk(kind, rng, network.air.time, 4010)
        for modem, (time, real) in zip(network.modems, heard, strict=True):
            modem.receive(time, samples[: len(real)])
    assert got == [] and sum(record.decoded for record in network.relay_records) <= decoded + 1
    rounds, good = network.tally.rounds, network.tally.good_rounds
    for _ in range(30):  # The users must find the beacon again.
        if network.tally.rounds == rounds:
            network.step()
    assert network.tally.good_rounds > good and got == [b"after the junk"]


def test_how_the_samples_are_cut_changes_nothing():
    network = Observed(15)
    heard = [network.step()[0] for _ in range(80)]
    samples = np.concatenate([part for _, part in heard])

    def bursts(cuts):
        sent, start = [], 0
        modem = UserModem(0, User(UserEncoder(0, seed=0), UserDecoder(0)), Settings(), sent.append)
        while start < len(samples):
            part = samples[start : start + next(cuts)]
            modem.receive(heard[0][0] + start, part)
            start += len(part)
        return [(burst.time, burst.samples.tobytes()) for burst in sent]

    whole = bursts(itertools.repeat(10**6))
    assert len(whole) > 30 and whole == bursts(itertools.cycle([1, 777, 9001]))


def test_a_node_with_other_settings_says_which_and_stays_silent():
    network, sent = Observed(25, "awgn"), []
    end = User(UserEncoder(0, length="long"), UserDecoder(0))
    network.modems[0] = odd = UserModem(0, end, Settings(length="long"), sent.append)
    network.run(40)
    assert "length is short there and long here" in odd.complaint
    assert sent == []
