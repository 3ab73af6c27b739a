"""Plants one-line faults, one at a time, and lists those that no test notices.

The tests first run once, to learn how long each takes and which lines it reaches. Each fault then
goes into a fork of that warm process, never into a file, and meets the tests that reach its line,
quickest first. The same command resumes; it tries survivors again once a test has changed.
"""

import argparse
import collections
import functools
import json
import os
import resource
import signal
import sys
import time
import traceback
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FrameType
from typing import Any

import hypothesis
import pytest
from _pytest.runner import runtestprotocol
from faults import Fault, faults_of, sample

ROOT = Path(__file__).resolve().parents[1]

_TESTS = ("protocol", "modem", "test_version_1.py")
_SURVIVED, _CAUGHT, _NOT_PLANTED = 0, 1, 2
_MOST_MEMORY = 8 << 30


def _passes(test: pytest.Item) -> bool:
    """With no next test named, pytest keeps no fixture that was built before a fault went in."""
    return not any(report.failed for report in runtestprotocol(test, log=False, nextitem=None))


class Hunt:
    """A pytest plugin that takes over the running of the tests."""

    def __init__(self, files: list[Path], options: argparse.Namespace) -> None:
        self._files, self._options = {str(file) for file in files}, options
        self._names: dict[Fault, str] = {}
        seen: collections.Counter[str] = collections.Counter()
        for fault in (fault for file in files for fault in faults_of(file)):
            name = f"{fault.file.parent.name}/{fault.file.name} {fault}"
            seen[name] += 1
            self._names[fault] = f"{name} #{seen[name]}"
        self.faults = sample(list(self._names), options.sample, options.seed, self._names.get)
        self.survivors: list[Fault] | None = None
        self._seconds: dict[pytest.Item, float] = {}
        self._reached: dict[pytest.Item, set[tuple[str, int]]] = {}

    def pytest_sessionstart(self) -> None:
        """Any failing example will do, so Hypothesis need not look for the smallest."""
        phases = [hypothesis.Phase.explicit, hypothesis.Phase.generate]
        hypothesis.settings.register_profile("faults", hypothesis.settings(), phases=phases)
        hypothesis.settings.load_profile("faults")

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        if session.testsfailed or not session.items:
            pytest.exit("the tests could not be collected")
        test_files = sorted({test.path for test in session.items})
        edition = zlib.crc32(b"".join(path.read_bytes() for path in test_files))
        edition = f"{edition} {len(session.items)} {self._options.seconds}"
        caught, judged = self._earlier_verdicts(edition)
        due = [fault for fault in self.faults if self._names[fault] not in judged]
        for test in session.items if due else ():
            self._survey(test)
        with self._options.results.open("a", buffering=1) as results:
            for done, (fault, status) in enumerate(self._try_all(due), start=1):
                if status == _NOT_PLANTED:
                    pytest.exit(f"could not plant {self._names[fault]}")
                verdict = {"fault": self._names[fault], "caught": status != _SURVIVED}
                print(json.dumps({**verdict, "tests": edition}), file=results)
                caught |= {verdict["fault"]} if verdict["caught"] else set()
                word = "caught  " if verdict["caught"] else "SURVIVED"
                print(f"{done}/{len(due)} {word} {describe(fault)}", file=sys.stderr, flush=True)
        self.survivors = [fault for fault in self.faults if self._names[fault] not in caught]
        return True

    def _earlier_verdicts(self, edition: str) -> tuple[set[str], set[str]]:
        path = self._options.results
        lines = path.read_text().split("\n")[:-1] if path.exists() else []
        verdicts = [json.loads(line) for line in lines]
        caught = {each["fault"] for each in verdicts if each["caught"]}
        return caught, caught | {each["fault"] for each in verdicts if each["tests"] == edition}

    def _survey(self, test: pytest.Item) -> None:
        reached = self._reached[test] = set()

        def on_line(frame: FrameType, event: str, _: Any) -> Callable:
            reached.add((frame.f_code.co_filename, frame.f_lineno))
            return on_line

        self._forget_cached_results()
        start = time.process_time()
        sys.settrace(lambda frame, *_: on_line if frame.f_code.co_filename in self._files else None)
        try:
            if not _passes(test):
                pytest.exit(f"{test.nodeid} fails without any fault")
        finally:
            sys.settrace(None)
        self._seconds[test] = time.process_time() - start

    def _forget_cached_results(self) -> None:
        for module in list(sys.modules.values()):
            if vars(module).get("__file__") in self._files:
                for member in vars(module).values():
                    if isinstance(member, type(functools.cache(id))):
                        member.cache_clear()

    def _tests_for(self, fault: Fault) -> Iterator[pytest.Item]:
        lines = {(str(fault.file), line) for line in fault.lines}
        left = self._options.seconds
        for test in sorted(self._seconds, key=self._seconds.get):
            if lines & self._reached[test] and (left := left - self._seconds[test]) >= 0:
                yield test

    def _try_all(self, faults: list[Fault]) -> Iterator[tuple[Fault, int]]:
        waiting, running = collections.deque(faults), {}
        try:
            while waiting or running:
                if waiting and len(running) < self._options.jobs:
                    fault = waiting.popleft()
                    running[os.fork() or self._try(fault)] = fault
                else:
                    child, status = os.wait()
                    if child in running:
                        yield running.pop(child), os.waitstatus_to_exitcode(status)
        finally:
            for child in running:
                os.kill(child, signal.SIGKILL)

    def _try(self, fault: Fault) -> int:
        """In the fork, which ends here. A test that a fault makes hang has caught it."""
        status = _NOT_PLANTED
        try:
            if tests := list(self._tests_for(fault)):
                fault.plant()
            status = _CAUGHT
            self._forget_cached_results()
            resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY, _MOST_MEMORY))
            for descriptor in (1, 2):
                os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
            # Explaining a failure takes longer than finding it.
            pytest.Function.repr_failure = lambda *_, **__: ""
            for test in tests:
                signal.setitimer(signal.ITIMER_PROF, 2 + 3 * self._seconds[test])
                if not _passes(test):
                    os._exit(_CAUGHT)
            status = _SURVIVED
        except Exception:
            traceback.print_exc()
        finally:
            os._exit(status)


def describe(fault: Fault) -> str:
    return f"{os.path.relpath(fault.file)}:{fault.node.lineno} {fault}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags go to pytest.")
    add = parser.add_argument
    add("--source", nargs="+", type=Path, metavar="PATH", help="default: protocol and modem")
    add(
        "--tests",
        nargs="+",
        metavar="PATH",
        help="default: theirs, and the replays of old recordings",
    )
    add("--sample", type=int, default=200, metavar="N", help="how many faults (default 200)")
    add("--seed", type=int, default=0, metavar="N", help="of the sample (default 0)")
    add("--jobs", type=int, default=os.cpu_count(), metavar="N", help="default: one a core")
    add("--seconds", type=float, default=float("inf"), metavar="S", help="of tests, for a fault")
    add("--results", type=Path, default=ROOT / "build" / "faults.jsonl", metavar="FILE")
    options, for_pytest = parser.parse_known_args()
    sources = options.source or [ROOT / "python" / "cmf" / name for name in ("protocol", "modem")]
    tests = options.tests or [str(ROOT / "tests" / name) for name in _TESTS]
    files = [file for path in sources for file in sorted(path.rglob("*.py")) or [path]]
    options.results.parent.mkdir(parents=True, exist_ok=True)

    hunt = Hunt([file.resolve() for file in files], options)
    flags = ["-qq", "--disable-warnings", "--capture=sys", "--timeout=0"]
    flags += ["-p", "no:cacheprovider", "-p", "no:faulthandler"]  # A crash is just a catch.
    pytest.main([*tests, *flags, *for_pytest], plugins=[hunt])
    if hunt.survivors is None:
        return 1
    for fault in sorted(hunt.survivors, key=lambda fault: (fault.file, fault.node.lineno)):
        print(describe(fault))
    print(
        f"The tests caught {len(hunt.faults) - len(hunt.survivors)} of {len(hunt.faults)} faults."
    )
    return 0


if __name__ == "__main__":
    sys.exit(main())
