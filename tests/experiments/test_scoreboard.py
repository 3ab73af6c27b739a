"""The scoreboard's statistics on a model with known answers, and its counts on the real link."""

import dataclasses
import functools
import math

import numpy as np
import pytest
from gnuradio.cmf import simulation
from gnuradio.cmf.experiments import waveform
from gnuradio.cmf.experiments.scoreboard import Comparison, codes, draws, measure, run_comparison
from gnuradio.cmf.experiments.scoreboard.draws import SCORING, SEARCH
from gnuradio.cmf.experiments.tally import Tally
from gnuradio.cmf.experiments.workers import Workers
from gnuradio.cmf.protocol.messages import UserRecord
from gnuradio.cmf.simulation import load_scenario

from support import random_files

WIDE, CABLE = simulation.load_scenario("wide"), simulation.load_scenario("cable")
LOSS_DB = {"m-cmf": 5, "a-cmf": 2, "a-cmf-total": 0, "df3": 0, "df4": 0, "af": 6}
KIND_DB = {"guarded": 0, "nested": 0.5}


def chance(entrant, snr_db):
    """Of a Rayleigh link that carries the rate."""
    loss_db = LOSS_DB[entrant.scheme] + KIND_DB.get(entrant.kind, 1)
    return math.exp(-(2**entrant.rate - 1) * 10 ** ((loss_db - snr_db) / 10))


@functools.cache
def ceiling(entrant):
    return waveform.ceiling(entrant.settings(Comparison(WIDE)))


def truth(entrant, snr_db):
    return chance(entrant, snr_db) * ceiling(entrant)


def best(comparison, scheme, snr_db):
    return max(truth(each, snr_db) for each in codes.entrants(comparison, scheme))


def on_the_model(comparison, played=None, checkpoint=None, limit=math.inf):
    played = [] if played is None else played

    def start(job):
        entrant, snr_db, series, number = draw = job.args[1]
        if len(played) >= limit:
            raise KeyboardInterrupt
        played.append(draw)
        rng = np.random.default_rng([comparison.seed, int(snr_db), series, number])
        stratum, edges = number % len(comparison.strata), np.cumsum([0, *comparison.strata])
        quality = rng.uniform(*edges[stratum : stratum + 2]) / edges[-1]
        works = bool(quality > 1 - chance(entrant, snr_db))
        bits = 1000 * ceiling(entrant) * works
        return lambda: waveform.Carried(1, 1000, int(works), 2 * works, bits, bits, 0)

    return run_comparison(comparison, Workers(start, 3), checkpoint)


def test_ratios_are_unbiased_and_their_intervals_hold_the_truth():
    errors, covered = [], []
    for seed in range(20):
        comparison = Comparison(WIDE, ("a-cmf", "df3"), (12, 16), seed=seed)
        board, truths = on_the_model(comparison), []
        for ratio in board.ratios:
            top, bottom = (
                truth(draws.Entrant(s.scheme, s.rate, s.code), s.snr_db)
                for s in (ratio.ours, ratio.baseline)
            )
            truths.append(top / bottom)
            covered.append(ratio.estimate.low <= top / bottom <= ratio.estimate.high)
        mean, snrs = board.mean_ratio, comparison.snrs_db
        covered.append(mean.low <= math.prod(truths) ** 0.5 <= mean.high)
        ideal = [best(comparison, "a-cmf", snr) / best(comparison, "df3", snr) for snr in snrs]
        errors.append(mean.value / math.prod(ideal) ** 0.5 - 1)
    assert np.mean(covered) >= 0.9
    # Against the best codes of all, so a wrong pick counts as an error.
    assert abs(np.mean(errors)) < 0.015 and np.std(errors) < 0.03


def test_effort_goes_to_the_leaders_and_rates_are_scored_on_fresh_draws():
    comparison, played = Comparison(WIDE, tuple(LOSS_DB), (14,)), []
    board = on_the_model(comparison, played)
    (ratio,), scores = board.ratios, {score.scheme: score for score in board.scores}
    assert (ratio.ours.scheme, ratio.baseline.scheme) == ("a-cmf", "df3")
    assert scores["a-cmf-total"].goodput.value > ratio.ours.goodput.value
    assert ratio.ours.draws == ratio.baseline.draws > scores["df4"].draws == WIDE.draws
    assert len(set(played)) == len(played)
    for scheme, score in scores.items():
        scored = {d.entrant for d in played if d.entrant.scheme == scheme and d.series == SCORING}
        assert scored == {(scheme, score.rate, score.code)}
        assert truth(*scored, 14) > 0.9 * best(comparison, scheme, 14)


def test_the_search_climbs_from_a_bad_guess(monkeypatch):
    comparison = Comparison(WIDE, ("df3",), (14,))
    for end in (0, -1):
        monkeypatch.setattr(
            codes, "first_guess", lambda *_, end=end: codes.entrants(comparison, "df3")[end]
        )
        (score,) = on_the_model(comparison).scores
        assert score.goodput.value == pytest.approx(best(comparison, "df3", 14), rel=0.12)


def test_an_interrupted_comparison_resumes_to_the_same_board(tmp_path):
    comparison, whole, rest = Comparison(WIDE, ("a-cmf", "df3"), (12, 20)), [], []
    board = on_the_model(comparison, whole)
    with pytest.raises(KeyboardInterrupt):
        on_the_model(comparison, checkpoint=tmp_path / "saved", limit=100)
    assert on_the_model(comparison, rest, tmp_path / "saved") == board
    assert len(rest) <= len(whole) - 97


def test_stratified_rooms_are_fair_and_scatter_less():
    comparison, times = Comparison(WIDE), np.zeros(1)

    def outage(seed):
        return draws.link_capacities(WIDE, 12, seed, times).min(axis=2).max() < 3

    blocks = [draws.seeds_of_block(comparison, 12, SCORING, block) for block in range(10)]
    assert not set(blocks[0]) & set(draws.seeds_of_block(comparison, 12, SEARCH, 0))
    shares = [comparison.mean(list(map(outage, block))) for block in blocks]
    plain = np.mean(list(map(outage, range(600))))
    assert np.mean(shares) == pytest.approx(plain, abs=0.07) and 0.15 < plain < 0.85
    assert np.var(shares) < 0.5 * plain * (1 - plain) / 8


@pytest.mark.parametrize("scheme", ["m-cmf", "df4"])
def test_goodput_is_the_pace_at_which_files_really_cross(tmp_path, scheme):
    records = []
    network = simulation.Network(CABLE.settings(scheme, 1), CABLE.air(20), records.append)
    for user, file in enumerate(random_files(tmp_path, 50_000, 50_000)):
        network.start_user(user, file, tmp_path / f"for_{user}")
    while sum(isinstance(record, UserRecord) and record.received for record in records) < 30:
        network.run(1)
    records.clear()
    network.run(40)
    delivered = sum(record.delivered_bytes for record in records if isinstance(record, UserRecord))
    goodput = measure(CABLE, scheme, 1, 20, draws=2).goodput.value
    assert goodput == pytest.approx(8 * delivered / (40 * network.period), rel=0.01)


def test_every_scheme_is_counted_over_the_same_stretch_of_the_same_room(monkeypatch):
    def look(settings, air_from, settling, rounds):
        period, air = waveform.Schedule(settings).period, air_from(-settling)
        return air.room.paths[0, 2].gains(0), air._room_time + settling, rounds * period, period

    monkeypatch.setattr(waveform, "carry", look)
    comparison = Comparison(simulation.load_scenario("office"))
    first, second = (
        draws.play(comparison, draws.Draw(draws.Entrant(scheme, 1, "lattice"), 20, SCORING, 1))
        for scheme in ("m-cmf", "df4")
    )
    assert np.array_equal(first[0], second[0]) and first[1] == second[1] == 0
    assert abs(first[2] - second[2]) <= second[3] != first[3]


@pytest.mark.parametrize("name, shortened", [("wide", True), ("street", False), ("cable", False)])
def test_only_the_search_in_a_still_room_has_a_shorter_latency(monkeypatch, name, shortened):
    monkeypatch.setattr(waveform, "settling_samples", lambda *_: 0)
    monkeypatch.setattr(waveform, "carry", lambda settings, *_: settings.latency)
    comparison, entrant = Comparison(simulation.load_scenario(name)), draws.Entrant("af", 1)
    search, scoring = (
        draws.play(comparison, draws.Draw(entrant, 20, series, 0)) for series in (SEARCH, SCORING)
    )
    assert scoring == 5e-3 and (search < scoring) == shortened


def test_a_network_that_joins_late_is_switched_on_earlier():
    settings, starts = CABLE.settings("df3", 1), []

    def air_from(time):
        starts.append(time)
        return CABLE.air(20, room_time=time)

    hasty = waveform.settling_samples(CABLE, settings) // 2
    carried = waveform.carry(settings, air_from, hasty, 10)
    assert (carried.frames, carried.late, starts) == (20, 0, [-hasty, -4 * hasty])


def test_a_network_that_never_joins_carries_nothing_and_is_late():
    score = measure(dataclasses.replace(CABLE, latency=2e-3), "m-cmf", 1, -30, draws=2)
    assert (score.goodput.value, score.frames_lost, score.late_draws) == (0, 1, 2)


def test_batches_that_fail_whole_count_as_one_trial_each():
    whole = Tally(4000, 1000, 1000.0, 1000.0).proportion_of_batches(40, 40)
    assert whole == pytest.approx(Tally(40, 10, 10.0).proportion(), abs=0.01)
    assert Tally(4000).proportion_of_batches(40, 40) == Tally(40).proportion()


def test_by_default_both_sides_field_their_best_schemes():
    usual, every = (set(Comparison(CABLE, names).schemes) for names in ((), ("all",)))
    assert {"m-cmf", "a-cmf", "af", "df2", "df2-joint", "df3", "df4"} <= usual
    assert every - usual == {"a-cmf-paper", "a-cmf-total", "a-cmf-af", "df2-joint-af"}
    moving = set(Comparison(load_scenario("office")).schemes)
    assert every - moving == {"a-cmf-paper", "a-cmf-total"}
