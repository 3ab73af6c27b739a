import dataclasses
import datetime
import itertools
import json
import math
import tracemalloc

import pytest
from gnuradio.cmf import Settings
from gnuradio.cmf.logs.log import LogWriter
from gnuradio.cmf.logs.runs import find_logs, gather
from gnuradio.cmf.logs.totals import RunTotals
from gnuradio.cmf.modem.schedule import Schedule
from gnuradio.cmf.protocol.messages import RelayRecord, UserRecord
from gnuradio.cmf.report.prediction import model_of
from gnuradio.cmf.report.statistics import Share, Statistics
from gnuradio.cmf.report.trends import Trends

SETTINGS = Settings(relays=1)


def user(user, rounds, lost=()):
    return [UserRecord(n, user, 1, True, n not in lost, 10 * (n not in lost)) for n in rounds]


def relay(rounds, lost=()):
    return [
        RelayRecord(n, 1, 0.5 if n in lost else 2, decoded=n not in lost, won=n not in lost)
        for n in rounds
    ]


def write(path, records, settings=SETTINGS, seconds=0, **facts):
    writer = LogWriter(path, settings, facts)
    for record in records:
        writer.write(record)
    writer.close(finished=True)
    header, rest = path.read_text().split("\n", 1)
    started = datetime.datetime(2026, 1, 1) + datetime.timedelta(seconds=seconds)
    path.write_text(f"{json.dumps(json.loads(header) | {'started': str(started)})}\n{rest}")


def counted(directory):
    (run,) = gather(find_logs([directory]))
    return Statistics(run)


def test_rounds_count_while_both_users_are_there_and_through_a_lost_beacon(tmp_path):
    write(tmp_path / "a.jsonl", user(0, range(100), lost={20, 21}))
    write(tmp_path / "b.jsonl", user(1, [*range(10, 40), *range(45, 90)], lost={21, 22}))
    write(tmp_path / "r.jsonl", relay(range(100), lost={21}))
    statistics = counted(tmp_path)
    assert statistics.failures == Share(3 + 5, of=80)
    assert statistics.delivered_bits == 80 * ((80 - 2) + (75 - 2))
    assert statistics.outages == Share(1, of=75) and statistics.wins == {0: 74}
    assert statistics.by_margin == {-2: Share(1, of=1), 4: Share(2, of=74)}


@pytest.mark.parametrize("late", [0, 100, 40_000, 200_000])
def test_a_user_that_joins_late_is_matched_though_its_count_has_wrapped(tmp_path, late):
    first = 65_500
    early = range(first, first + late, 500)
    together = range(first + late, first + late + 50)
    shift = together[0] - together[0] % 65_536
    seconds = round(late * Schedule(SETTINGS).period / SETTINGS.samp_rate)
    write(tmp_path / "a.jsonl", user(0, [*early, *together]))
    write(tmp_path / "b.jsonl", user(1, [n - shift for n in together]), seconds=seconds)
    write(tmp_path / "r.jsonl", relay([*early, *together], lost=together[:3]), seconds=-900)
    statistics = counted(tmp_path)
    assert (statistics.failures, statistics.outages) == (Share(0, of=50), Share(3, of=50))


def test_logs_of_different_runs_are_never_mixed(tmp_path):
    write(tmp_path / "one" / "a.jsonl", user(0, range(5)))
    write(tmp_path / "one" / "b.jsonl", user(1, range(5)))
    write(tmp_path / "one" / "c.jsonl", user(0, range(5)), seconds=60)
    write(tmp_path / "one" / "d.jsonl", user(1, range(5)), seconds=60)
    write(tmp_path / "one" / "e.jsonl", relay(range(5)), dataclasses.replace(SETTINGS, rate=2))
    write(tmp_path / "one" / "f.jsonl", relay(range(5)), seed=5)
    write(tmp_path / "two" / "g.jsonl", relay(range(5)))
    runs = gather(find_logs([tmp_path, tmp_path / "two" / "g.jsonl"]))
    assert ["".join(log.path.stem for log in run.logs) for run in runs] == ["ab", "cd", *"efg"]


def test_memory_does_not_grow_with_the_rounds(tmp_path):
    write(tmp_path / "a.jsonl", user(0, range(2000)))
    tracemalloc.start()
    try:
        statistics = counted(tmp_path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 5e5 and len(statistics.spells) <= 80
    assert statistics.spells[0] == 80 * statistics.spell_rounds
    assert sum(statistics.spells) == statistics.delivered_bits == 2000 * 80


def test_the_predicted_outage_of_routing_is_that_of_the_weakest_of_its_links(tmp_path):
    facts = {"link": "symbol", "channel": "rayleigh", "snr_db": 10, "variances": [1, 0.5]}
    write(tmp_path / "a.jsonl", user(0, range(5)), Settings("df4", relays=2), **facts)
    model, snr_db = model_of(counted(tmp_path))
    assert model.outage(snr_db) == pytest.approx((1 - math.exp(-0.1 - 0.2)) ** 2, abs=0.006)


@pytest.mark.parametrize(
    ("rounds", "missed"),
    [
        ([*range(50), *range(200, 250)], 150),
        ([*range(65_400, 65_500), *range(100, 150)], 136),  # Across the wrap.
        ([*range(50), *range(20_000, 20_050)], 19_950),
        ([*range(40_000, 40_050), *range(3, 50)], 3),  # The leader restarted.
        ([*range(9_000, 9_050), *range(5_000, 5_050)], 0),  # Another leader took over.
    ],
)
def test_rounds_that_nobody_logged_fail_in_every_count(tmp_path, rounds, missed):
    records = relay(rounds), user(0, rounds), user(1, rounds)
    for name, own in zip("rab", records, strict=True):
        write(tmp_path / f"{name}.jsonl", own)
    write(tmp_path / "alone" / "r.jsonl", records[0])
    expected = Share(missed, of=len(rounds) + missed)
    assert counted(tmp_path).failures == counted(tmp_path / "alone").failures == expected
    totals = RunTotals(relays=1)
    for record in itertools.chain(*zip(*records, strict=True)):
        totals.add(record)
    assert Share(totals.failed_rounds, totals.rounds) == expected


def test_the_live_view_dips_after_a_blackout():
    trends, rounds = Trends(), [*range(50), *range(200, 205)]
    for record in [*user(0, rounds), *(RelayRecord(n, 1, decoded=True) for n in rounds)]:
        trends.add(record)
    assert trends.goodput()[1][-1] == 80 * 5 / 25 and trends.decoded(0)[1][-1] == 5 / 25
