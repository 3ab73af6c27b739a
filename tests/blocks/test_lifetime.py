"""Blocks that nobody keeps, flowgraphs that are run by the thousand, and restarts."""

import subprocess
import sys
import textwrap
import time

import pytest
from gnuradio import cmf
from gnuradio.cmf.logs.log import Ending, LogReader
from gnuradio.cmf.protocol.messages import UserRecord
from sigmf import sigmffile

from support import ROOT, random_files, wait_until
from wiring import LINKS, network


def run_script(text, *arguments):
    """In a process of its own, since the fault is a crash."""
    result = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(text), *map(str, arguments)],
        cwd=ROOT / "tests",
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_blocks_that_nobody_keeps_run_even_inside_a_block_that_nobody_keeps(tmp_path):
    script = """
        import gc, sys
        from gnuradio import cmf, gr
        from wiring import LINKS, wire

        def build(link, directory):
            graph = gr.top_block()
            inner = gr.hier_block2("inner", gr.io_signature(0, 0, 0), gr.io_signature(0, 0, 0))
            graph.connect(inner)
            sent = [f"{directory}/file{user}" for user in range(2)]
            log = cmf.round_log(f"{directory}/{link}.jsonl")
            wire(inner, link, sent, [f"{name}.{link}" for name in sent], log=log)
            return graph

        for link in LINKS:
            graph = build(link, sys.argv[1])
            for _ in range(3):
                gc.collect()
            graph.run()
    """
    files = random_files(tmp_path, 500, 700)
    run_script(script, tmp_path)
    for link in LINKS:
        for file in files:
            assert file.with_suffix(f".{link}").read_bytes() == file.read_bytes()


@pytest.mark.timeout(900)
def test_run_after_run_leaves_no_mapping_thread_or_memory_behind(size):
    script = """
        import gc, re, sys
        from pathlib import Path
        from gnuradio import blocks, gr
        from wiring import LINKS, network, started

        def run(count):
            for index in range(count):
                link, streams = LINKS[index % 3], ()
                if index % 2:
                    streams = [(blocks.null_source(1), blocks.null_sink(1)) for _ in range(2)]
                if link == "symbol":  # Stopped in mid-round.
                    graph = network(link, streams=streams)[0]
                    with started(graph):
                        pass
                else:
                    graph = network(link, streams=streams, duration=0.01)[0]
                    graph.run()

        def show():
            import time
            for _ in range(3):
                gc.collect()
                time.sleep(0.15)
            status = Path("/proc/self/status").read_text()
            shared = len(re.findall(" rw-s ", Path("/proc/self/maps").read_text()))
            figures = [re.findall(name + r":\\s*(\\d+)", status)[0] for name in ("Threads", "RSS")]
            print(shared, gr.basic_block_ncurrently_allocated(), *figures)

        run(18)
        show()
        run(int(sys.argv[1]))
        show()
    """
    before, after = (
        list(map(int, line.split())) for line in run_script(script, size(24, 1000)).splitlines()
    )
    assert after[:3] == before[:3]
    assert after[3] - before[3] < 12_000  # Kilobytes.


def stop_and_start(graph):
    graph.stop()
    graph.wait()
    graph.start()


def lock_and_unlock(graph):
    graph.lock()
    time.sleep(0.02)
    graph.unlock()


def interrupted_run(graph, channel, interrupt):
    graph.start()
    try:
        for uses in (60_000, 90_000, 120_000):
            wait_until(lambda uses=uses: channel.channel_uses > uses)
            interrupt(graph)
    except BaseException:
        graph.stop()
        raise
    finally:
        graph.wait()


@pytest.mark.parametrize("interrupt", [stop_and_start, lock_and_unlock])
@pytest.mark.parametrize("link", LINKS)
def test_the_exchange_its_log_and_its_recording_go_on_after_a_restart(
    tmp_path, link, interrupt, caplog, capfd
):
    files, out = random_files(tmp_path, 20_000, 18_000), tmp_path / "out"
    copies = [out / file.name for file in files]
    log = cmf.round_log(tmp_path / "run.jsonl")
    options = {} if link == "symbol" else {"recording": tmp_path / "relay"}
    graph, channel, encoders = network(link, files, copies, log=log, **options)
    interrupted_run(graph, channel, interrupt)

    assert all(encoder.finished_exchange for encoder in encoders)
    assert sorted(out.iterdir()) == copies
    assert [copy.read_bytes() for copy in copies] == [file.read_bytes() for file in files]
    records = LogReader(tmp_path / "run.jsonl")
    assert sum(r.delivered_bytes for r in records if isinstance(r, UserRecord)) == 38_000
    assert records.ending == Ending.FINISHED and not caplog.text
    assert not capfd.readouterr().out
    if options:
        recording = sigmffile.fromfile(str(tmp_path / "relay"))
        assert recording.sample_count > 0.8 * channel.channel_uses
        assert recording.get_global_field("cmf:sample_count") == recording.sample_count


def test_restarts_change_nothing_on_the_symbol_link(tmp_path):
    files = random_files(tmp_path, 20_000, 18_000)
    uses = []
    for interrupt in (lambda graph: None, stop_and_start):
        copies = [tmp_path / f"{len(uses)}{file.name}" for file in files]
        graph, channel, _ = network("symbol", files, copies, snr_db=10)
        interrupted_run(graph, channel, interrupt)
        uses.append(channel.channel_uses)
    assert uses[0] == uses[1]


@pytest.mark.parametrize("link", ["symbol", "waveform"])
def test_a_transfer_that_is_stopped_for_good_leaves_no_file(tmp_path, link):
    files, out = random_files(tmp_path, 200_000, 200_000), tmp_path / "out"
    graph, _, _ = network(link, files, [out / "a", out / "b"])
    graph.start()
    wait_until(lambda: any(out.iterdir()))
    graph.stop()
    graph.wait()
    assert not list(out.iterdir())
