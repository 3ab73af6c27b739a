#!/usr/bin/env python3
"""Measures the link figures of docs/performance.md.

.venv/bin/python tools/measure_links.py [loss] [moving] [efficiency] [race] [alignment] [auto]
"""

import argparse
import collections
import math
import tempfile
from pathlib import Path

import numpy as np
import scipy.stats
from gnuradio.cmf import Settings
from gnuradio.cmf.channel.air import Air
from gnuradio.cmf.channel.fading import BlockFading, draw_gains
from gnuradio.cmf.lattice import CHOICES, choice_of, code_of
from gnuradio.cmf.logs.totals import RunTotals
from gnuradio.cmf.protocol import frame
from gnuradio.cmf.protocol.computer import Computer, node_powers
from gnuradio.cmf.protocol.decoder import UserDecoder
from gnuradio.cmf.protocol.encoder import UserEncoder
from gnuradio.cmf.protocol.messages import RelayRecord, UserRecord
from gnuradio.cmf.protocol.nodes import Relay, User
from gnuradio.cmf.protocol.race import Selector
from gnuradio.cmf.simulation import Network, Scenario, load_scenario
from gnuradio.cmf.simulation.symbol_link import SymbolLink
from gnuradio.cmf.simulation.symbol_trials import run_rounds

JOINING = 40  # Rounds.
SEEDS = range(4)  # Each is another set of radios and paths.


def powers(snr_db: float) -> tuple[float, float, float]:
    return node_powers(snr_db, (0, 0, 0))


def on_air(
    settings: Settings, snr_db: float, rounds: int, seed: int
) -> tuple[RunTotals, list, int]:
    """The totals, the records and the period of a run on complex fading at ±2.5 ppm."""
    records: list[UserRecord | RelayRecord] = []
    air = Air(
        settings.relays, powers(snr_db), shared_reference=settings.shared_reference, seed=seed
    )
    network = Network(settings, air, records.append)
    network.run(JOINING + rounds)
    tally = RunTotals(settings.relays)
    for record in records:
        tally.add(record)
    return tally, records, network.period


def crossing(snr_db: float, failures: float) -> float:
    """The SNR of 1% failed rounds. With two relays, failures fall a hundredfold in 10 dB."""
    return snr_db + 5 * math.log10(failures / 0.01)


def loss() -> None:
    """Both links meet the same gains, so their difference is better known than either."""
    rounds, snr_db = 5000, 14.0
    for link in "symbol", "waveform":
        shares = []
        for seed in SEEDS:
            if link == "waveform":
                tally = on_air(Settings(), snr_db, rounds, seed)[0]
                shares.append(tally.failed_rounds / tally.rounds)
            else:
                fading = BlockFading("complex", 4, 0, seed)
                h = np.array([fading.gains(round, 0)[2:, :2] for round in range(rounds)])
                received = run_rounds("m-cmf", h, powers(snr_db), 1, "short", seed).received
                shares.append(1 - received.all(axis=1).mean())
        share = float(np.mean(shares))
        error = 1.96 * 5 / math.log(10) / math.sqrt(share * rounds * len(SEEDS))
        print(f"{link} link: {share:.2%} fail; 1% at {crossing(snr_db, share):.2f} ±{error:.2f} dB")


def moving() -> None:
    """Fades outlast a round, so the interval comes from the scatter of whole runs."""
    scenario, shares = Scenario(channel="complex", doppler=5), []
    for seed in range(8):
        tally = RunTotals(scenario.relays)
        network = Network(scenario.settings(), scenario.air(14.1, seed), tally.add)
        network.run(JOINING)
        rounds, failed = tally.rounds, tally.failed_rounds
        network.run(2000)
        shares.append((tally.failed_rounds - failed) / (tally.rounds - rounds))
    error = scipy.stats.t.ppf(0.975, len(shares) - 1) * scipy.stats.sem(shares)
    print(f"at 5 Hz and 14.1 dB, {np.mean(shares):.2%} ±{error:.2%} of rounds fail")


def efficiency() -> None:
    with tempfile.TemporaryDirectory() as name:
        file = Path(name, "file")
        file.write_bytes(np.random.default_rng(0).bytes(100_000))
        air = Air(1, powers(25), "awgn")
        network = Network(Settings(length="long", relays=1), air)
        for user in range(2):
            network.start_user(user, file, Path(name, f"at{user}"))
        network.run(1000)
        assert all(Path(name, f"at{u}").read_bytes() == file.read_bytes() for u in range(2))
        print(f"{2 * 8 * 100_000 / air.time:.3f} bits a sample")


def race() -> None:
    fair = []
    for seed in SEEDS:
        rounds = collections.defaultdict(list)
        for record in on_air(Settings(relays=3), 20, 1000, seed)[1]:
            if isinstance(record, RelayRecord) and record.decoded:
                rounds[record.round].append(record)
        for rivals in rounds.values():
            fair.append([r.timer for r in rivals if r.won] == [min(r.timer for r in rivals)])
    print(f"one relay, the best, broadcasts in {np.mean(fair):.2%} of {len(fair)} rounds")


def alignment() -> None:
    for name, rate in ("cable", 6), ("office", 3):
        scenario, errors = load_scenario(name), []
        for seed in SEEDS:
            records: list = []
            settings = scenario.settings("a-cmf", rate, code=choice_of(rate).kind)
            Network(settings, scenario.air(24, seed), records.append).run(JOINING + 500)
            steered = [r for r in records if getattr(r, "phase_error", None) is not None]
            errors.append(math.sqrt(np.mean([r.phase_error**2 for r in steered[JOINING:]])))
        print(f"{name}: {min(errors):.1f}° to {max(errors):.1f}° RMS")


def _payload(records: list) -> int:
    received = (r for r in records if isinstance(r, UserRecord) and r.received)
    return sum(frame.capacity(code_of(record.rate, "short", record.kind)) for record in received)


def _on_symbols(rate: float | str, code: str, snr_db: float) -> list[UserRecord]:
    records: list[UserRecord] = []
    users = [
        User(UserEncoder(u, rate, seed=0, code=code), UserDecoder(u, log=records.append))
        for u in range(2)
    ]
    relays = [Relay(Computer(), Selector(relay, 2)) for relay in range(2)]
    link = SymbolLink("m-cmf", users, relays, powers(snr_db), np.random.default_rng(1))
    for h in draw_gains(np.random.default_rng(0), "complex", np.ones((2, 2)), 1000):
        link.play_round(h)
    return records


def _waveform_goodput(rate: float | str, code: str, snr_db: float) -> float:
    _, records, period = on_air(Settings(rate=rate, code=code), snr_db, 1000, seed=0)
    return _payload(records) / period


def auto() -> None:
    for snr_db in (8, 16, 24):
        records = _on_symbols("auto", "auto", snr_db)
        usual = collections.Counter(record.rate for record in records).most_common(1)[0][0]
        near = [choice for choice in CHOICES if abs(choice.rate - usual) <= 1]
        fixed = {choice: _payload(_on_symbols(*choice, snr_db)) for choice in near}
        symbol = _payload(records) / max(fixed.values())
        rivals = sorted(fixed, key=fixed.get)[-3:]
        best = max(_waveform_goodput(*choice, snr_db) for choice in rivals)
        waveform = _waveform_goodput("auto", "auto", snr_db) / best
        print(f"{snr_db} dB: auto gives {symbol:.0%} on symbols and {waveform:.0%} on samples")


if __name__ == "__main__":
    figures = {
        figure.__name__: figure for figure in (loss, moving, efficiency, race, alignment, auto)
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="FIGURE", help=f"of {', '.join(figures)}")
    for name in parser.parse_args().names or figures:
        figures[name]()
