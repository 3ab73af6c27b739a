"""Where batches are played: in this process, on this machine's cores, or on a Dask cluster."""

import contextlib
import functools
import logging
import multiprocessing
import os
import re
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor
from contextlib import AbstractContextManager
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from ..errors import InputError, RunError, check_integer
from ..plugins.loading import carrying

Job = Callable[[], Any]

MOST_PROCESSES = 256
CLUSTER_PATIENCE_S = 10
_JOBS_PER_WORKER = 4  # Results are taken in order, so a slow job must not starve the others.


class Workers(NamedTuple):
    start: Callable[[Job], Job]
    """Starts a job, and returns a function that waits for its result."""
    backlog: int
    """How many jobs to keep started."""


THIS_PROCESS = Workers(start=lambda job: job, backlog=1)


def open_workers(
    processes: int | None = None, scheduler: str | None = None
) -> AbstractContextManager[Workers]:
    """The Dask cluster at ``scheduler``, or else so many local processes: by default one a core."""
    if scheduler is not None:
        return _cluster(_check_address(scheduler))
    if processes is None:
        processes = min(_cores(), MOST_PROCESSES)
    if check_integer("workers", processes, 1, MOST_PROCESSES) == 1:
        return contextlib.nullcontext(THIS_PROCESS)
    return _processes(processes)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def _processes(count: int) -> Iterator[Workers]:
    context = multiprocessing.get_context("spawn")
    workers_end, lifeline = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(count, context, _live_while_open, (workers_end,))

    def start(job: Job) -> Job:
        # A new process inherits the mask, which leaves Ctrl-C to this one.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            return pool.submit(carrying(job)).result
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    try:
        yield Workers(start, _JOBS_PER_WORKER * count)
        pool.shutdown()
    except BrokenExecutor:
        raise RunError("a worker process died; if memory ran out, use fewer workers") from None
    finally:
        lifeline.close()
        pool.shutdown()
        workers_end.close()


def _live_while_open(lifeline: Connection) -> None:
    """End this worker as soon as its parent lets go, or is killed."""

    def watch() -> None:
        lifeline.poll(None)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    with _connect(address) as client:

        def wait(future: Any) -> Any:
            try:
                return future.result()
            except (Exception, CancelledError) as error:
                raise RunError(
                    f"the cluster at {address} failed a job ({type(error).__name__}: {error}); "
                    "it must stay up, with this version of gr-cmf on every machine"
                ) from error

        def start(job: Job) -> Job:
            return functools.partial(wait, client.submit(carrying(job), pure=False))

        yield Workers(start, _JOBS_PER_WORKER * max(sum(client.nthreads().values()), 1))


def _check_address(address: str) -> str:
    """Dask takes 20 s to recover from an address that it cannot read."""
    parts = re.fullmatch(
        r"(?:(?:tcp|tls)://)?(?:[\w.-]+|\[[\da-fA-F:.]+\]):(\d{1,5})", address, re.A
    )
    if not parts or not 0 < int(parts[1]) < 2**16:
        raise InputError(f"the scheduler's address must be like tcp://HOST:8786, not {address!r}")
    return address


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise RunError("a scheduler needs Dask: install the package distributed") from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=CLUSTER_PATIENCE_S, set_as_default=False)
    except (OSError, TypeError) as error:  # TypeError: TLS without certificates.
        raise RunError(f"no Dask scheduler answers at {address}: {error}") from None
    deadline = time.monotonic() + CLUSTER_PATIENCE_S
    while not client.nthreads():
        if time.monotonic() > deadline:
            client.close()
            raise RunError(f"the Dask scheduler at {address} has no workers")
        time.sleep(0.1)
    return client
