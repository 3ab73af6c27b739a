"""A seed gives the same numbers however the work is shared out, stopped or resumed."""

import dataclasses
import functools
import json
import os
import socket
import tracemalloc

import pytest
from gnuradio.cmf.errors import InputError, RunError
from gnuradio.cmf.experiments import checkpoint, workers
from gnuradio.cmf.experiments.scoreboard import measure
from gnuradio.cmf.experiments.settings import Sweep
from gnuradio.cmf.experiments.sweep import run_sweep
from gnuradio.cmf.experiments.tally import Tally
from gnuradio.cmf.experiments.workers import Workers, open_workers
from gnuradio.cmf.simulation import load_scenario
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

OUTAGE = Sweep("outage", ("m-cmf", "af"), (5.0, 15.0, 25.0), (1, 2), trials=90_001, errors=250)
SUM_RATE = Sweep("sum-rate", ("a-cmf",), (0.0, 20.0), channel="complex", trials=50_000)
CODED = Sweep("fer", ("m-cmf",), (8.0,), trials=450, errors=20)


@functools.cache
def alone(sweep):
    return run_sweep(sweep)


def interrupted_after(jobs, backlog, log):
    def finish(job):
        if len(log) == jobs:
            raise KeyboardInterrupt
        log.append(job())
        return log[-1]

    return Workers(lambda job: functools.partial(finish, job), backlog)


def test_points_end_at_the_error_count_or_the_trial_cap():
    tallies = [tally for curve in alone(OUTAGE) for tally in curve.tallies]
    assert all(tally.errors >= 250 or tally.trials == 90_001 for tally in tallies)
    assert {20_000, 90_001} < {tally.trials for tally in tallies}


def test_a_point_does_not_depend_on_its_neighbours_but_does_on_the_seed():
    single = dataclasses.replace(OUTAGE, schemes=("af",), snrs_db=(15.0,), relays=(2,))
    assert run_sweep(single)[0].tallies == alone(OUTAGE)[3].tallies[1:2]
    assert run_sweep(dataclasses.replace(single, seed=1))[0].tallies != run_sweep(single)[0].tallies


def test_schemes_share_their_draws():
    three, four = run_sweep(Sweep("sum-rate", ("df3", "df4"), (10.0,), trials=100))
    assert three.estimates[0].value / four.estimates[0].value == pytest.approx(4 / 3, rel=1e-12)


def test_intervals_cover_the_truth_about_95_times_in_100():
    truth = 1 - 2.718281828**-0.6  # Routing needs an SNR of 3 on both links.
    sweep = Sweep("outage", ("df4",), (10.0,), (1,), trials=500)
    runs = [run_sweep(dataclasses.replace(sweep, seed=seed))[0] for seed in range(400)]
    covered = sum(run.estimates[0].low <= truth <= run.estimates[0].high for run in runs)
    assert 0.92 <= covered / 400 <= 0.985


def test_processes_give_the_single_process_numbers():
    with open_workers(processes=2) as pool:
        for sweep in (OUTAGE, SUM_RATE, CODED):
            assert run_sweep(sweep, pool) == alone(sweep)


def test_a_dead_process_is_reported():
    with pytest.raises(RunError, match="worker process died"), open_workers(processes=2) as pool:
        pool.start(functools.partial(os._exit, 1))()


def local_cluster(size):
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=size,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        # Dask serves HTTP even with no dashboard, so that needs a loopback address too.
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )


def test_a_cluster_without_workers_is_reported(monkeypatch):
    monkeypatch.setattr(workers, "CLUSTER_PATIENCE_S", 2)
    with (
        local_cluster(0) as cluster,
        pytest.raises(RunError, match="no workers"),
        open_workers(scheduler=cluster.scheduler_address),
    ):
        pass


def test_a_dask_cluster_gives_the_single_process_numbers():
    with local_cluster(2) as cluster, open_workers(scheduler=cluster.scheduler_address) as pool:
        for sweep in (OUTAGE, SUM_RATE):
            assert run_sweep(sweep, pool) == alone(sweep)
        with pytest.raises(RunError, match=r"failed a job.*ValueError"):
            pool.start(functools.partial(int, "x"))()


def test_an_absent_scheduler_is_reported(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CLUSTER_PATIENCE_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(RunError, match="no Dask scheduler"), open_workers(scheduler=address):
            pass


@pytest.mark.parametrize(
    ("sweep", "jobs", "backlog"), [(OUTAGE, 3, 1), (OUTAGE, 5, 7), (SUM_RATE, 1, 2)]
)
def test_a_resumed_sweep_repeats_no_work_and_gives_the_same_numbers(tmp_path, sweep, jobs, backlog):
    path, played = tmp_path / "checkpoint", []
    with pytest.raises(KeyboardInterrupt):
        run_sweep(sweep, interrupted_after(jobs, backlog, []), path)
    kept = sum(tally.trials for tally in checkpoint.load(path, sweep).values())
    assert run_sweep(sweep, interrupted_after(None, 1, played), path) == alone(sweep)
    whole = sum(tally.trials for curve in alone(sweep) for tally in curve.tallies)
    assert 0 < kept == whole - sum(tally.trials for result in played for tally in result)


def saved(path):
    checkpoint.save(path, OUTAGE, dict.fromkeys(OUTAGE.points(), Tally(20_000, 7, 7.0, 7.0)))
    return path.read_bytes()


def test_a_checkpoint_of_other_settings_or_another_format_is_refused(tmp_path):
    path = tmp_path / "checkpoint"
    state = json.loads(saved(path))
    with pytest.raises(InputError, match="seed was 0 and is now 4"):
        run_sweep(dataclasses.replace(OUTAGE, seed=4), checkpoint_path=path)
    assert json.loads(path.read_text()) == state
    path.write_text(json.dumps(state | {"format": 99}))
    with pytest.raises(InputError, match="format 99"):
        checkpoint.load(path, OUTAGE)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 700), st.integers(0, 20), st.binary(max_size=3) | st.just(b"9"))
def test_a_damaged_checkpoint_is_refused_or_means_the_same(tmp_path, start, cut, patch):
    path = tmp_path / "checkpoint"
    text = saved(path)
    intact = checkpoint.load(path, OUTAGE)
    path.write_bytes(text[:start] + patch + text[start + cut :])
    try:
        assert checkpoint.load(path, OUTAGE) == intact
    except InputError as error:
        assert "--restart" in str(error)


def test_memory_does_not_grow_with_trials():
    def peak(trials):
        tracemalloc.start()
        run_sweep(Sweep("outage", ("df3",), (10.0,), trials=trials))
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(1_000_000) < 1.1 * peak(40_000)


def test_coded_metrics_go_from_nothing_to_nearly_the_code_rate():
    link = {"snrs_db": (-10.0, 20.0), "channel": "awgn", "trials": 5}
    (fer,) = run_sweep(Sweep("fer", ("m-cmf",), **link))
    assert [mean.value for mean in fer.estimates] == [1, 0]
    cmf, routing = run_sweep(Sweep("goodput", ("m-cmf", "df4"), **link))
    assert cmf.estimates[0].value == 0
    assert 0.7 < cmf.estimates[1].value < 1
    assert routing.estimates[1].value == pytest.approx(cmf.estimates[1].value / 2)


@pytest.mark.full
def test_whole_networks_give_the_same_numbers_on_a_cluster():
    office = load_scenario("office")
    sweep = Sweep("goodput", ("df3",), (8.0,), trials=150, link="waveform", scenario=office)
    cell = office, "m-cmf", 2, 12, 4
    with local_cluster(1) as cluster, open_workers(scheduler=cluster.scheduler_address) as pool:
        assert run_sweep(sweep, pool) == run_sweep(sweep)
        assert measure(*cell, effort=0.1, workers=pool) == measure(*cell, effort=0.1)
