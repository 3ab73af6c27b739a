"""One process of a rehearsal. It takes its orders from a pipe, and ends when that is closed."""

import contextlib
import logging
import os
import sys
import threading
import time
from multiprocessing.connection import Connection

from ...blocks.tap import RecordTap
from ...errors import InputError, RunError
from .. import interruptible
from ..node.graph import NodeGraph

_GRACE_SECONDS = 20


class _Dismissed(Exception):
    pass


def main(pipe: Connection) -> None:
    """Once running, it sends its status often, with a record or None. It may send an error."""
    node, settings, seed = pipe.recv()
    dismissed, sending = threading.Event(), threading.Lock()

    def await_dismissal() -> None:
        with contextlib.suppress(EOFError, OSError):
            pipe.recv()
        dismissed.set()
        time.sleep(_GRACE_SECONDS)
        os._exit(1)  # The parent may have been killed, and then nobody else would end this.

    def tick() -> None:
        if dismissed.is_set():
            raise _Dismissed
        send((station.status, None))

    def send(message: object) -> None:
        with sending, contextlib.suppress(OSError):
            pipe.send(message)

    threading.Thread(target=await_dismissal, daemon=True).start()
    try:
        with contextlib.ExitStack() as cleanup:
            station = NodeGraph(node, settings, cleanup, wait_for_peer=False, seed=seed)
            station.log_to(RecordTap(lambda record: send((station.status, record))))
            with contextlib.suppress(_Dismissed):
                interruptible.run(station, tick)
            send((station.status, None))
    except (InputError, RunError) as error:
        send(error)


if __name__ == "__main__":
    logging.basicConfig(format="cmf: %(message)s")
    main(Connection(int(sys.argv[1])))
