import dataclasses
import json

import numpy as np
import pytest
from gnuradio.cmf import InputError, RunError, Settings
from gnuradio.cmf.logs.fields import record_to_json, settings_to_json
from gnuradio.cmf.logs.json_text import MAX_CHARACTERS, MAX_NESTING
from gnuradio.cmf.logs.log import Ending, LogReader, LogWriter
from gnuradio.cmf.logs.runs import gather
from gnuradio.cmf.protocol.messages import RelayRecord, UserRecord
from gnuradio.cmf.report.statistics import Statistics
from hypothesis import given, settings
from hypothesis import strategies as st

SETTINGS = Settings("a-cmf", "auto", "short", 1, 2e6, 4e-3, 6, True)
RECORDS = [
    RelayRecord(
        7,
        2.0,
        4.25,
        gains=np.array([9.5, 4.5 - 3.5j]),
        ecv=np.array([1 + 1j, 1]),
        carrier_offsets=np.array([-2.5, 10.25]),
        delays=np.array([0.125, -0.25]),
        aligned=True,
        phase_error=-3.5,
        decoded=True,
        timer=1,
        won=True,
    ),
    UserRecord(7, 0, 2.0, True, True, 230, 19.5, 1200.5),
    UserRecord(7, 1, 2.0, sent=True),
]


def assert_same(records, expected):
    np.testing.assert_equal([vars(each) for each in records], [vars(each) for each in expected])


@pytest.fixture(scope="module")
def lines(version_1):
    return (version_1 / "run.jsonl").read_text().splitlines()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "run.jsonl"

    def read(content):
        path.write_bytes(content if isinstance(content, bytes) else "\n".join(content).encode())
        log = LogReader(path)
        return log, list(log)

    return read


def test_version_1_opens(version_1, caplog):
    log = LogReader(version_1 / "run.jsonl")
    assert_same(log, RECORDS)
    assert (log.settings, log.run["snr_db"], log.ending) == (SETTINGS, 18, Ending.FINISHED)
    assert not caplog.text


def test_what_is_written_is_still_version_1(tmp_path, lines):
    writer = LogWriter(tmp_path / "run.jsonl", SETTINGS, json.loads(lines[0])["run"])
    for record in RECORDS:
        writer.write(record)
    writer.close(finished=True)
    header, *rest = writer.path.read_text().splitlines()
    new, old = json.loads(header), json.loads(lines[0])
    del old["started"], old["software"]
    assert old.pop("settings").items() <= new["settings"].items() and old.items() <= new.items()
    for now, then in zip(rest, lines[1:], strict=True):  # Fields may be added, but none changed.
        assert json.loads(then).items() <= json.loads(now).items()


def test_no_field_of_a_record_or_of_the_settings_is_left_out():
    for record in RECORDS:
        assert set(vars(record)) <= set(record_to_json(record))
    assert settings_to_json(SETTINGS) == dataclasses.asdict(SETTINGS)


def test_what_is_not_finite_is_written_as_null(tmp_path):
    writer = LogWriter(tmp_path / "run.jsonl")
    writer.write(UserRecord(0, 0, 1, snr_db=-np.inf, carrier_offset=np.float32("nan")))
    writer.write(RelayRecord(0, 1, np.nan, gains=np.array([1, np.nan])))
    assert_same(LogReader(writer.path), [UserRecord(0, 0, 1), RelayRecord(0, 1)])


@pytest.mark.parametrize(
    ("finished", "ending"),
    [(True, Ending.FINISHED), (False, Ending.STOPPED), (None, Ending.BROKEN)],
)
def test_a_log_can_be_read_at_once_and_says_how_it_ended(tmp_path, caplog, finished, ending):
    writer = LogWriter(tmp_path / "run.jsonl")
    writer.write(RECORDS[0])
    if finished is not None:
        writer.close(finished)
    log = LogReader(writer.path)
    assert_same(log, RECORDS[:1])
    assert log.ending == ending and bool(caplog.text) == (not finished)


def test_a_log_cut_anywhere_is_read_up_to_the_break_with_a_warning(lines, read, caplog):
    whole = "\n".join(lines).encode()
    for size in range(len(lines[0]), len(whole)):
        caplog.clear()
        log, records = read(whole[:size])
        assert len(records) == whole[:size].count(b"}", len(lines[0]))
        assert log.ending == Ending.BROKEN and "breaks off" in caplog.text


def test_a_log_with_a_line_missing_is_not_whole(lines, read, caplog):
    assert read(lines[:1] + lines[2:])[0].ending != Ending.FINISHED
    assert "holds 2 records, but was written with 3" in caplog.text


def test_a_full_disk_is_named_and_leaves_a_log_that_is_not_whole(tmp_path, disk_with_room_for):
    writer = LogWriter(tmp_path / "run.jsonl")
    with disk_with_room_for(2000), pytest.raises(RunError, match=r"cannot write .*run\.jsonl"):
        for _ in range(100):
            writer.write(RECORDS[1])
    writer.close(finished=True)
    log = LogReader(writer.path)
    assert len(list(log)) > 5 and log.ending == Ending.BROKEN


def test_earlier_logs_are_kept(tmp_path, caplog):
    for number in range(3):
        LogWriter(tmp_path / "run.jsonl", run={"number": number}).close(finished=True)
    names = ["earlier-1/run.jsonl", "earlier-2/run.jsonl", "run.jsonl"]
    assert [LogReader(tmp_path / name).run["number"] for name in names] == [0, 1, 2]
    assert "earlier-2" in caplog.text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\r\n", "\r", " \n\n"])
def test_a_log_may_be_saved_in_any_unicode_form(lines, read, encoding, newline):
    assert_same(read(newline.join(lines).encode(encoding))[1], RECORDS)


def test_fields_and_lines_that_a_later_release_adds_are_skipped(lines, read):
    added = [line.replace("{", '{"new": [1], ', 1) for line in lines]
    log, records = read([*added[:2], '{"type": "weather"}', *added[2:]])
    assert_same(records, RECORDS)
    assert log.ending == Ending.FINISHED


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "line 1: its format is version 2.*newer gr-cmf"),
        ("gr-cmf log", "diary", "is not a gr-cmf log"),
        ('"relays": 1', '"relays": 99', "line 1: relays must be"),
        ('"latency": 0.004, ', "", "line 1: the settings lack latency"),
        ("4.25", "NaN", "line 2: NaN is not a JSON number"),
        ("4.25", "1e999", "line 2: relay_rate must be a finite number"),
        ("4.25", "9" * 5000, "line 2: relay_rate must be a finite number"),
        ("4.25", "4,25", "line 2: it is not a line of JSON"),
        ("[[1, 1], [1, 0]]", "[[1.5, 1], [1, 0]]", "line 2: ecv must hold whole numbers"),
        ('"won": true', '"won": "false"', "line 2: won must be true or false"),
        ('"user": 1', '"user": true', "line 4: user must be"),
        ('"round": 7, ', "", "line 2: the relay record has no round"),
        ('"records": 3}', '"records": 3}\n{"type": "header"}', "line 6: the log has ended"),
        ("4.25", " " * MAX_CHARACTERS + "4", f"line 2: it is longer than {MAX_CHARACTERS}"),
        ("4.25", "[" * MAX_NESTING + "]" * MAX_NESTING, f"nest more than {MAX_NESTING}"),
        ("4.25", "[" * 50_000, f"line 2: brackets nest more than {MAX_NESTING}"),
    ],
    ids=lambda value: value[:20],
)
def test_damage_is_refused_with_its_line_and_cause(lines, read, old, new, message):
    with pytest.raises(InputError, match=message):
        read("\n".join(lines).replace(old, new).encode())


@settings(max_examples=150)
@given(data=st.data())
def test_any_value_in_any_field_is_refused_or_can_be_counted(lines, read, absurd, data):
    objects = [json.loads(line) for line in lines]
    target = data.draw(st.sampled_from([*objects, objects[0]["settings"]]))
    target[data.draw(st.sampled_from(sorted(target)))] = data.draw(absurd)
    try:
        log, records = read(list(map(json.dumps, objects)))
    except InputError as error:
        assert "run.jsonl" in str(error)
    else:
        json.dumps(list(map(record_to_json, records)), allow_nan=False)
        assert Statistics(*gather([log.path])).rounds <= 2


@given(place=st.integers(0, 1100), noise=st.binary(max_size=8), removed=st.integers(0, 8))
def test_any_stray_bytes_are_refused_or_harmless(lines, read, place, noise, removed):
    whole = "\n".join(lines).encode()
    try:
        assert len(read(whole[:place] + noise + whole[place + removed :])[1]) <= len(RECORDS)
    except InputError as error:
        assert "run.jsonl" in str(error)
