"""A virtual air in the test's own process, and nodes in theirs."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import yaml
from gnuradio.cmf.modem.settings import Settings
from gnuradio.cmf.rounds import node_names
from gnuradio.cmf.simulation import Scenario
from gnuradio.cmf.virtual import module
from gnuradio.cmf.virtual.server import VirtualAir, air_for

CMF = [sys.executable, "-m", "gnuradio.cmf.cli"]


class Lab(contextlib.ExitStack):
    """Time passes only within ``run_until``. Leaving the lab kills what it started."""

    def __init__(self, directory, snr_db=25, fading="awgn", air=None, radios="ideal", **settings):
        super().__init__()
        self.directory, self.settings = directory, Settings(**{"relays": 1, **settings})
        names = ("relays", "samp_rate", "latency", "shared_reference")
        network = {name: getattr(self.settings, name) for name in names}
        scenario = Scenario(channel=fading, radios=radios, **network)
        channel = air_for(scenario, self.settings, snr_db, seed=1)
        latency = self.settings.latency_samples
        self.air = self.enter_context(VirtualAir(channel, directory / "air", latency, **air or {}))
        self.processes, self._next_step = {}, 0

    def write_testbed(self, name="testbed.yaml", network=None, **nodes):
        keys = ("scheme", "rate", "length", "samp_rate", "latency")
        agreed = {key: getattr(self.settings, key) for key in keys}
        testbed = {
            "version": 1,
            "network": {"frequency": "2.45G", **agreed, **(network or {})},
            "nodes": {
                node: {"device": module.device_of(node), **nodes.get(node, {})}
                for node in node_names(self.settings.relays)
            },
        }
        (self.directory / name).write_text(yaml.safe_dump(testbed))

    def start(self, name, *command, **variables):
        shared = {"CMF_AIR": str(self.directory / "air"), "PYTHONFAULTHANDLER": "1"}
        with (self.directory / f"{name}.txt").open("w") as output:
            process = self.processes[name] = subprocess.Popen(
                [str(word) for word in command],
                cwd=self.directory,
                env={**os.environ, **shared, **variables},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )
        self.callback(process.wait)
        self.callback(process.kill)
        return process

    def start_node(self, name, *flags, file="testbed.yaml", within=()):
        return self.start(name, *within, *CMF, "node", file, name, *flags)

    def output(self, name):
        return (self.directory / f"{name}.txt").read_text()

    def wait_until(self, condition, pass_time, seconds=500):
        deadline = time.monotonic() + seconds
        while not condition():
            failed = [name for name, each in self.processes.items() if each.poll()]
            assert not failed and time.monotonic() < deadline, "\n".join(
                f"{name} (status {each.poll()}): {self.output(name)}"
                for name, each in self.processes.items()
            )
            pass_time()

    def run_until(self, condition):
        self.wait_until(condition, self.air.step)

    def await_start(self, *names):
        self.wait_until(
            lambda: all("is running" in self.output(name) for name in names), self.dawdle
        )

    def dawdle(self):
        """Just enough time passes that no node takes its radio for dead."""
        self.air.serve(0.05)
        if time.monotonic() > self._next_step:
            self._next_step = time.monotonic() + 5
            self.air.step()

    def run_for(self, seconds):
        end = self.air.seconds + seconds
        self.run_until(lambda: self.air.seconds >= end)

    def finish(self, name, stop_with=None):
        """The exit status of a process, once it has ended."""
        process = self.processes.pop(name)
        if stop_with is not None:
            process.send_signal(stop_with)
        self.run_until(lambda: process.poll() is not None)
        return process.returncode

    def interrupt(self, name):
        return self.finish(name, signal.SIGINT)
