import json
import shutil
import tracemalloc

import numpy as np
import pytest
import sigmf
from gnuradio.cmf import InputError, RunError, Settings
from gnuradio.cmf.logs.json_text import MAX_CHARACTERS, MAX_NESTING
from gnuradio.cmf.modem.schedule import Stage
from gnuradio.cmf.recordings.playback import open_recording
from gnuradio.cmf.recordings.recorder import Recorder
from hypothesis import given, settings
from hypothesis import strategies as st

SAMPLES = np.arange(6) * (1 + 0.5j)
TIMES = [1000, 1001, 1002, 1003, 2000, 2001]


def played(path, format=None):
    """The time of every sample, and the samples."""
    pieces = list(open_recording(path, format))
    times = [time + index for time, samples in pieces for index in range(len(samples))]
    return times, [sample for _, samples in pieces for sample in samples]


def valid(stem):
    recording = sigmf.fromfile(f"{stem}.sigmf-meta")
    recording.validate()
    return recording


def record_bursts(recorder, count, gap=0):
    for round in range(count):
        time = round * (10 + gap)
        recorder.write(time, np.full(10, round), 1e6)
        recorder.annotate(Stage.UPLINK, round, time + 2, 5)


@pytest.fixture(scope="module")
def text(version_1):
    return (version_1 / "relay_1.sigmf-meta").read_text()


@pytest.fixture(scope="module")
def saved(version_1, tmp_path_factory):
    path = tmp_path_factory.mktemp("recordings") / "relay_1.sigmf-meta"
    shutil.copy(version_1 / "relay_1.sigmf-data", path.parent)

    def saved(metadata, encoding="utf-8"):
        path.write_bytes(metadata.encode(encoding))
        return path

    return saved


@pytest.mark.parametrize("name", ["relay_1", "relay_1.sigmf-meta", "relay_1.sigmf-data"])
def test_version_1_opens(version_1, name, caplog):
    playback = open_recording(version_1 / name)
    assert (playback.node, playback.settings) == ("relay_1", Settings("df2", 2, "long", 3))
    assert played(version_1 / name) == (TIMES, list(SAMPLES))
    assert not caplog.text


def test_what_is_written_is_still_version_1_and_is_sigmf(tmp_path, text):
    recorder = Recorder(tmp_path / "relay_1", "relay 1", Settings("df2", 2, "long", 3), 2.45e9)
    recorder.write(1000, SAMPLES[:1], 1e6)
    recorder.write(1001, SAMPLES[1:4], 1e6)
    recorder.annotate(Stage.BEACON, 7, 1001, 2)
    recorder.write(2000, SAMPLES[4:], 1e6)
    recorder.close()
    assert list(valid(tmp_path / "relay_1").read_samples()) == list(SAMPLES)
    written, kept = json.loads((tmp_path / "relay_1.sigmf-meta").read_text()), json.loads(text)
    for metadata in (written, kept):
        del metadata["global"]["core:recorder"], metadata["captures"][0]["core:datetime"]
    new, old = written.pop("global"), kept.pop("global")  # Fields may be added, but none changed.
    assert old.pop("cmf:settings").items() <= new["cmf:settings"].items()
    assert old.items() <= new.items() and written == kept


def test_every_overflow_starts_a_capture_and_bursts_keep_their_samples(tmp_path):
    recorder = Recorder(tmp_path / "a.b", "relay 0", Settings())
    record_bursts(recorder, 300, gap=7)
    recorder.close()
    recording = valid(tmp_path / "a.b")
    assert [c["core:global_index"] for c in recording.get_captures()] == list(range(0, 5100, 17))
    bursts = [(a["cmf:round"], a["core:sample_start"]) for a in recording.get_annotations()]
    assert bursts == [(round, 10 * round + 2) for round in range(300)]
    assert played(tmp_path / "a.b")[0][::10] == list(range(0, 5100, 17))


def test_bursts_found_out_of_turn_are_put_in_order_and_the_real_rate_is_kept(tmp_path):
    recorder = Recorder(tmp_path / "r", "relay 0", Settings())
    recorder.write(0, np.zeros(100), 999_999.5)
    recorder.annotate(Stage.UPLINK, 0, 50, 10)
    recorder.annotate(Stage.BEACON, 1, 20, 10)
    recorder.close()
    labels = [burst["core:label"] for burst in valid(tmp_path / "r").get_annotations()]
    assert labels == ["beacon", "uplink"]
    assert open_recording(tmp_path / "r").samp_rate == 999_999.5


def test_a_recording_that_was_never_closed_is_valid_and_says_so(tmp_path, caplog):
    record_bursts(Recorder(tmp_path / "r", "relay 0", Settings()), 100, gap=1)
    assert len(valid(tmp_path / "r").get_annotations()) > 80
    assert len(played(tmp_path / "r")[1]) == 1000
    assert "is unfinished" in caplog.text


@pytest.mark.parametrize(("piece", "name"), [(1000, "data"), (1, "meta")])
def test_a_full_disk_is_named_and_leaves_a_valid_recording(
    tmp_path, disk_with_room_for, caplog, piece, name
):
    recorder = Recorder(tmp_path / "r", "relay 0", Settings())
    with disk_with_room_for(20_003), pytest.raises(RunError, match=f"cannot write .*sigmf-{name}"):
        for round in range(1000):
            recorder.write(round * piece, np.ones(piece), 1e6)
            recorder.annotate(Stage.UPLINK, round, round * piece, 1)
    recorder.close()
    assert valid(tmp_path / "r").sample_count == len(played(tmp_path / "r")[1]) > 100
    assert "is unfinished" in caplog.text and "within a sample" not in caplog.text


def peak_memory(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_memory_does_not_grow_with_what_is_recorded(tmp_path):
    recorder = Recorder(tmp_path / "r", "relay 0", Settings())
    peak = peak_memory(lambda: record_bursts(recorder, 2000))
    recorder.close()
    assert 4 * peak < (tmp_path / "r.sigmf-meta").stat().st_size


def test_memory_does_not_grow_with_the_metadata_that_is_read(text, saved):
    metadata = json.loads(text)
    for name in ("captures", "annotations"):
        metadata[name] += [{"core:sample_start": 6, "core:comment": "x" * 20_000}] * 200
    path = saved(json.dumps(metadata))
    assert 4 * peak_memory(lambda: played(path)) < path.stat().st_size


def test_metadata_cut_anywhere_is_read_up_to_the_break_with_a_warning(text, saved, caplog):
    end_of_global = text.index(',\n"captures"')
    for size in range(len(text.rstrip())):
        caplog.clear()
        if size < end_of_global:
            with pytest.raises(InputError, match=r"cut short.*--format"):
                played(saved(text[:size]))
        else:
            assert played(saved(text[:size]))[1] == list(SAMPLES)
            assert "cut short" in caplog.text


@pytest.mark.parametrize("size", [0, 13, 32, 40])
def test_samples_cut_anywhere_are_read_up_to_the_break(version_1, tmp_path, caplog, size):
    shutil.copy(version_1 / "relay_1.sigmf-meta", tmp_path)
    data = (version_1 / "relay_1.sigmf-data").read_bytes()
    (tmp_path / "relay_1.sigmf-data").write_bytes(data[:size])
    assert played(tmp_path / "relay_1") == (TIMES[: size // 8], list(SAMPLES[: size // 8]))
    assert "cut short" in caplog.text


def test_playback_ends_though_the_file_grows(tmp_path):
    path = tmp_path / "growing.cf32"
    np.zeros(100_000, np.complex64).tofile(path)
    count = 0
    with path.open("ab", buffering=0) as file:
        for _, samples in open_recording(path):
            count += len(samples)
            file.write(samples.tobytes())
    assert count == 100_000


def test_a_recording_made_by_the_sigmf_package_opens(tmp_path):
    np.array([32767, 0, 0, -32767], "<i2").tofile(tmp_path / "r.sigmf-data")
    facts = {"core:datatype": "ci16_le", "core:sample_rate": 2e6}
    foreign = sigmf.SigMFFile(data_file=tmp_path / "r.sigmf-data", global_info=facts)
    foreign.add_capture(0)
    foreign.tofile(tmp_path / "r.sigmf-meta")
    assert played(tmp_path / "r") == ([0, 1], [1, -1j])
    assert open_recording(tmp_path / "r").samp_rate == 2e6


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_metadata_may_be_reordered_and_saved_in_any_unicode_form(text, saved, encoding):
    reordered = json.dumps(json.loads(text), sort_keys=True, indent=1).replace("\n", "\r\n")
    assert played(saved(reordered, encoding)) == (TIMES, list(SAMPLES))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"cmf:version": 1', '"cmf:version": 2', "its format is version 2.*newer gr-cmf"),
        ('"1.2.0"', '"2.0.0"', "reads SigMF 1"),
        ("cf32_le", "rf32_le", "core:datatype must be one of"),
        ('"cmf:node"', '"core:num_channels": 2, "cmf:node"', "one antenna"),
        ('"cmf:node"', '"core:dataset": "x.wav", "cmf:node"', "must be alone"),
        ('"core:global_index": 2000', '"core:global_index": -1', "core:global_index must be"),
        ('"core:sample_start": 0', '"core:sample_start": 5', "starts before"),
        ('"relays": 3', '"relays": 3;', "line 21: this is not JSON"),
        ('"relays": 3', f'"relays": {"9" * 5000}', "not JSON|relays must be"),
        ('"relays": 3', '"relays": 1e9999999999999999999999', "not JSON|relays must be"),
        ('"relays": 3', '"relays": NaN', "line 21: this is not JSON"),
        ('"beacon"', f"[{'1,' * MAX_CHARACTERS}1]", f"longer than {MAX_CHARACTERS}"),
        ('"global"', '"local"', "no global object"),
        ('"beacon"', f'"{"x" * MAX_CHARACTERS}"', f"longer than {MAX_CHARACTERS}"),
        ('"beacon"', f'"{"x" * 9 * MAX_CHARACTERS}"', f"longer than {MAX_CHARACTERS}"),
        ('"beacon"', "[" * MAX_NESTING + "]" * MAX_NESTING, f"nest more than {MAX_NESTING}"),
        ('"beacon"', "[" * 500_000, f"nest more than {MAX_NESTING}"),
    ],
    ids=lambda value: value[:20],
)
def test_unusable_metadata_is_refused_with_its_cause(text, saved, old, new, message):
    with pytest.raises(InputError, match=message):
        open_recording(saved(text.replace(old, new)))


@settings(max_examples=150)
@given(data=st.data())
def test_any_value_in_any_field_is_refused_or_leaves_the_samples_as_they_are(
    text, saved, absurd, data
):
    metadata = json.loads(text)
    facts = metadata["global"]
    facts |= {"core:offset": 0, "core:num_channels": 1}
    target = data.draw(
        st.sampled_from([metadata, facts, facts["cmf:settings"], *metadata["captures"]])
    )
    target[data.draw(st.sampled_from(sorted(target)))] = data.draw(absurd)
    try:
        assert played(saved(json.dumps(metadata)))[1] == list(SAMPLES)
    except InputError as error:
        assert "relay_1.sigmf-meta" in str(error)


@given(place=st.integers(0, 1000), noise=st.text(max_size=4), removed=st.integers(0, 8))
def test_any_stray_text_is_refused_or_harmless(text, saved, place, noise, removed):
    try:
        assert played(saved(text[:place] + noise + text[place + removed :]))[1] == list(SAMPLES)
    except InputError as error:
        assert "relay_1.sigmf-meta" in str(error)
