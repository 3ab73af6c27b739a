import time

import pmt
import pytest
from gnuradio import cmf, gr
from gnuradio.cmf.blocks.base import DONE, SYSTEM
from gnuradio.cmf.blocks.pdu import to_pdu
from gnuradio.cmf.logs.log import Ending, LogReader
from gnuradio.cmf.protocol.messages import Flag, RelayRecord, UserRecord

from support import wait_until

IN = pmt.intern("in")


@pytest.fixture
def started(tmp_path):
    block = cmf.round_log(tmp_path / "run.jsonl", cmf.Settings(rate=2), {"room": "lab"})
    graph, idle = gr.top_block(), cmf.relay_selector()
    graph.msg_connect(idle, "log", block, "in")
    graph.start()
    yield graph, block, LogReader(tmp_path / "run.jsonl"), idle
    graph.stop()
    graph.wait()


def test_records_can_be_read_meanwhile_and_a_stopped_run_says_so(started):
    graph, block, log, _ = started
    for message in (UserRecord(3, 1, 2), Flag(3), RelayRecord(4, 2, won=True)):
        block._post(IN, to_pdu(message))
    wait_until(lambda: len(list(log)) == 2)
    assert (log.ending, block.dropped) == (Ending.BROKEN, 1)
    graph.stop()
    graph.wait()
    assert [record.round for record in log] == [3, 4] and log.ending == Ending.STOPPED
    assert (log.settings, log.run) == (cmf.Settings(rate=2), {"room": "lab"})


def test_it_outlasts_the_first_feeder_that_finishes(started):
    _, block, log, feeder = started
    block._post(SYSTEM, DONE)
    for round in range(50):
        block._post(IN, to_pdu(UserRecord(round, 0, 2)))
        time.sleep(0.001)
    feeder._post(SYSTEM, DONE)
    wait_until(lambda: list(log) and log.ending == Ending.FINISHED)
    assert [record.round for record in log] == list(range(50))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"file": ""}, "needs the name of a file"),
        ({"file": "."}, "not a regular file"),
        ({"settings": "m-cmf"}, r"must be a cmf\.Settings"),
        ({"run": {"snr_db": float("nan")}}, "JSON can hold"),
        ({"run": {"notes": "x" * 10**5}}, "longer than"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(tmp_path, arguments, message):
    with pytest.raises(cmf.InputError, match=message):
        cmf.round_log(**{"file": tmp_path / "run.jsonl", **arguments})
    assert not list(tmp_path.iterdir())
