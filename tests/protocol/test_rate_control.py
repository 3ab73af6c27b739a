import collections

import numpy as np
import pytest
from gnuradio.cmf import InputError, lattice
from gnuradio.cmf.protocol import frame
from gnuradio.cmf.protocol.encoder import UserEncoder
from gnuradio.cmf.protocol.frame import FileState, Header
from gnuradio.cmf.protocol.messages import Report
from gnuradio.cmf.protocol.rate_control import FORMAT_1_RATES, RateControl, candidates

PAYLOADS = {c: frame.capacity(lattice.code_of(c.rate, "short", c.kind)) for c in lattice.CHOICES}


def cable(bits):
    needs = {"lattice": 0.75, "nested": 0.42, "guarded": 0.58}
    return lambda rate, kind: float(rate + needs[kind] < bits)


def rayleigh(snr_db):
    """The outage of the better of two relays, each as good as its weaker link."""
    return lambda rate, kind: 1 - (1 - np.exp(-2 * 1.6 * (2**rate - 1) / 10 ** (snr_db / 10))) ** 2


def notched(rate, kind):
    return float(rate < {"lattice": 5, "nested": 3.2, "guarded": 5.2}[kind])


def misaligned(rate, kind):
    return np.interp(rate + (kind != "lattice"), [1, 2, 3, 4, 5], [1, 0.95, 0.7, 0.2, 0])


def jammed(rate, kind):
    return 0.7 * cable(6)(rate, kind)


def share_of_best(control, chance, rounds, rng, delay=8, downlink=None):
    """Goodput against the best fixed code's, with news of a round coming so many rounds late."""
    total, under_way = 0, collections.deque([control.choice] * delay)
    for _ in range(rounds):
        under_way.append(control.choice)
        choice = under_way.popleft()
        success = rng.random() < chance(*choice)
        if success and downlink:
            control.hint(*downlink)
        control.observe(choice, success)
        total += chance(*choice) * PAYLOADS[choice]
    return total / rounds / max(chance(*choice) * size for choice, size in PAYLOADS.items())


LINKS = {
    "weak cable": (cable(1.4), (1.5, 0)),
    "cable": (cable(5.3), (5.4, 0)),
    "strong cable": (cable(8), (8, 0)),
    "strong downlink": (cable(3.3), (8, 0)),
    "weak fading": (rayleigh(8), (2.8, 0)),
    "fading": (rayleigh(22), (6.8, 0)),
    "notched": (notched, (6.5, 4)),
    "misaligned": (misaligned, (6.5, 0)),
}


@pytest.mark.parametrize("name", LINKS)
@pytest.mark.parametrize(("delay", "rounds"), [(8, 600), (100, 3000)])
def test_it_carries_nine_tenths_of_the_best_fixed_code_from_a_cold_start(name, delay, rounds):
    (chance, downlink), rng = LINKS[name], np.random.default_rng(0)
    assert share_of_best(RateControl("short"), chance, rounds, rng, delay, downlink) > 0.9


def moving_room(rng, rounds, doppler):
    """Each round's bits on the better of two relays' weaker links, by Clarke's model at 12 dB."""
    shifts, phases = doppler * np.cos(rng.uniform(0, 2 * np.pi, (2, 2, 16))), rng.random((2, 2, 16))
    paths = np.exp(2j * np.pi * (np.multiply.outer(np.arange(rounds), shifts) + phases))
    return np.log2(1 + abs(paths.sum(axis=-1)) ** 2).min(axis=2).max(axis=1)


@pytest.mark.parametrize(("doppler", "delay", "rounds"), [(0.0125, 12, 600), (0.002, 12, 1500)])
def test_it_does_not_chase_fades_that_end_before_it_can_answer_them(doppler, delay, rounds):
    carried, fixed = 0, collections.Counter()
    for seed in range(12):
        control = RateControl("short")
        under_way = collections.deque([control.choice] * delay)
        for round, bits in enumerate(moving_room(np.random.default_rng(seed), rounds, doppler)):
            under_way.append(control.choice)
            choice, works = under_way.popleft(), cable(bits)
            if works(*choice):
                control.hint(bits, 0, True)
            control.observe(choice, bool(works(*choice)))
            if round >= 250:
                carried += works(*choice) * PAYLOADS[choice]
                fixed.update({each: size * works(*each) for each, size in PAYLOADS.items()})
    assert carried / max(fixed.values()) > 0.93


def test_losses_that_no_rate_avoids_only_slow_it_down():
    control, rng = RateControl("short"), np.random.default_rng(0)
    assert share_of_best(control, jammed, 3000, rng, downlink=(6, 0)) > 0.9


def test_in_an_outage_it_rests_at_the_lowest_rate():
    control, rates = RateControl("short"), []
    for _ in range(1000):
        rates.append(control.choice.rate)
        control.observe(control.choice, False)
    assert rates.count(0.5) > 700


def test_it_follows_a_link_that_changes():
    control, rng = RateControl("short"), np.random.default_rng(0)
    for chance in [cable(8), rayleigh(12), cable(6), None, cable(3), notched]:
        if chance:
            assert share_of_best(control, chance, 1500, rng) > 0.8
        else:
            for _ in range(500):
                control.observe(control.choice, False)


@pytest.mark.parametrize(
    ("rate", "chance"), [(4, cable(4.5)), (5, notched), (3, misaligned), (3, cable(9))]
)
def test_at_a_fixed_rate_it_finds_the_best_kind(rate, chance):
    control, rng = RateControl("short", candidates(rate)), np.random.default_rng(0)
    best = max(chance(*choice) * PAYLOADS[choice] for choice in candidates(rate))
    best_of_all = max(chance(*choice) * size for choice, size in PAYLOADS.items())
    assert share_of_best(control, chance, 600, rng) * best_of_all / best > 0.94


def test_a_frame_that_only_the_other_user_lost_counts_as_lost():
    control, sent = RateControl("short"), []
    for round in range(300):
        sent.append(control.choice)
        arrived = [cable(3)(*choice) for choice in sent[-2::-1][: frame.HISTORY_ROUNDS]]
        history = sum(int(bit) << age for age, bit in enumerate(arrived))
        control.hear(round, sent[-1], Header(FileState.NONE, 1, 1, 0, 0, 0, 1, history))
    assert collections.Counter(sent[100:]).most_common(1)[0][0] == (2.5, "nested")


def test_a_link_that_names_no_kind_is_asked_only_for_the_first_five_codes():
    encoder, wishes = UserEncoder(0, "auto"), [(2, "lattice")]
    header = Header(FileState.NONE, 1, 0, 0, 0, 0, 1, 0xFFFF).pack()
    for round in range(60):
        rate = wishes[-1][0]
        sent = encoder.encode(Report(round, rate, round + 1, rate, header=header, capacity=9))
        wishes.append((sent.wanted_rate, sent.wanted_kind))
    assert wishes[-1] == (4, "lattice")
    assert set(wishes) <= {(rate, "lattice") for rate in FORMAT_1_RATES}


@pytest.mark.parametrize(
    ("rate", "code", "words"),
    [(5, "lattice", "no lattice code of rate 5"), (4.2, "auto", "rate"), (4, "turbo", "code")],
)
def test_a_code_that_does_not_exist_is_refused(rate, code, words):
    with pytest.raises(InputError, match=words):
        candidates(rate, code)


def test_on_a_perfect_link_it_never_probes_a_slower_code():
    control, chosen = RateControl("short", candidates("auto", "lattice")), []
    for _ in range(900):
        control.observe(control.choice, True)
        chosen.append(control.choice.rate)
    assert set(chosen[200:]) == {4}


def test_a_trial_that_was_never_heard_of_is_repeated_in_time():
    control, chosen = RateControl("short", candidates("auto", "lattice")), []
    steady = control.choice
    for round in range(1500):
        control.observe(steady, round % 4 > 0)
        chosen.append(control.choice)
    assert set(chosen[600:]) > {steady}
