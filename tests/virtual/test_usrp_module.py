"""The C++ module, built and then opened through the real UHD."""

import json
import sys

import pytest
from gnuradio.cmf import RunError
from gnuradio.cmf.simulation import radio_model
from gnuradio.cmf.virtual import module

from virtual_lab import Lab

pytestmark = pytest.mark.timeout(600)

# A flowgraph of the user's own: no gr-cmf, and an untimed stream without end.
FOREIGN_FLOWGRAPH = """
import json, time
import numpy as np, pmt
from gnuradio import analog, blocks, gr, uhd

def radio(kind, node):
    device = f"type=soapy,driver=cmf,serial={node}"
    block = kind(device, uhd.stream_args("fc32", channels=[0]))
    block.set_samp_rate(3e6)
    block.set_center_freq(uhd.tune_request(2.45e9, 4e6), 0)
    return block

def refusal(action):
    try:
        action()
    except RuntimeError as error:
        return str(error)

sink, source = radio(uhd.usrp_sink, "user_a"), radio(uhd.usrp_source, "relay_0")
found = {"rate": source.get_samp_rate(), "frequency": sink.get_center_freq(0)}
source.set_time_next_pps(uhd.time_spec(1_700_000_000))
while source.get_time_now().get_full_secs() < 1_700_000_000:
    time.sleep(0.01)
found["pulse"] = source.get_time_last_pps().get_frac_secs()
graph, heard = gr.top_block(), blocks.vector_sink_c()
graph.connect(analog.sig_source_c(1, analog.GR_COS_WAVE, 0.1, 0.2), sink)
graph.connect(source, blocks.head(8, 200_000), heard)
graph.start()
while heard.nitems_read(0) < 200_000:
    time.sleep(0.01)
graph.stop()
graph.wait()
spectrum = np.abs(np.fft.fft(heard.data()[-4000:]))
found["tone"] = int(spectrum.argmax()) / len(spectrum)
found["start"] = [pmt.to_python(t.value)[0] for t in heard.tags() if str(t.key) == "rx_time"]
found["other rate"] = refusal(lambda: source.set_samp_rate(1e6))
found["other frequency"] = refusal(lambda: source.set_center_freq(915e6, 0))
found["other radio"] = refusal(lambda: radio(uhd.usrp_sink, "relay_1"))
open("found.json", "w").write(json.dumps(found))
"""


B200_FLOWGRAPH = """
import json
import pmt
from gnuradio import blocks, gr, uhd

device = "type=soapy,driver=cmf,serial=user_a"
source = uhd.usrp_source(device, uhd.stream_args("fc32", args="spp=250", channels=[0]))
sink = uhd.usrp_sink(device, uhd.stream_args("fc32", channels=[0]))
source.set_samp_rate(1.024e6)
found = {"clock": source.get_clock_rate(0), "rate": source.get_samp_rate()}
found["mixer"] = sink.set_center_freq(uhd.tune_request(2.45e9, 2e6), 0).actual_dsp_freq
graph, heard = gr.top_block(), blocks.vector_sink_c()
graph.connect(source, blocks.head(8, 50_000), heard)
graph.run()
found["start"] = [pmt.to_python(t.value) for t in heard.tags() if str(t.key) == "rx_time"]
open("found.json", "w").write(json.dumps(found))
"""


def test_as_a_b200_it_has_that_radios_clock_mixer_packets_and_timestamps(tmp_path):
    with Lab(tmp_path, samp_rate=1.024e6, radios="b200") as lab:
        variables = module.environment(tmp_path / "air")
        lab.start("own", sys.executable, "-c", B200_FLOWGRAPH, **variables)
        lab.run_until(lambda: any(port._packet == 250 for port in lab.air._ports.values()))
        assert lab.finish("own") == 0, lab.output("own")
    found, radio = json.loads((tmp_path / "found.json").read_text()), lab.air.air.radios[0]
    assert found["clock"] == 32.768e6 and found["rate"] == 1.024e6
    expected = radio_model("b200", lo_offset=2e6).mixer_frequency(2.45e9)
    assert found["mixer"] == pytest.approx(expected, abs=1e-3) and 0 < expected + 2e6 < 2.4
    assert lab.air.air.mixer_frequency(0) == found["mixer"]
    ((_, part_of_a_second),) = found["start"]
    assert part_of_a_second * 1.024e6 % 1 == pytest.approx(radio.receiver.fraction, abs=0.002)
    assert radio.receiver.fraction > 0


def test_any_flowgraph_can_use_it(tmp_path):
    with Lab(tmp_path, samp_rate=3e6) as lab:
        variables = module.environment(tmp_path / "air")
        lab.start("own", sys.executable, "-c", FOREIGN_FLOWGRAPH, **variables)
        assert lab.finish("own") == 0, lab.output("own")
    found = json.loads((tmp_path / "found.json").read_text())
    assert found["rate"] == 1e8 / 33 and found["frequency"] == 2.45e9
    assert min(found["pulse"], 1 - found["pulse"]) < 1e-4
    assert found["tone"] == pytest.approx(0.1, abs=0.005)  # Within the clocks' 5 ppm.
    assert len(found["start"]) == 1 and 0 <= found["start"][0] - 1_700_000_000 < 500
    assert "3030303.03 samples a second" in found["other rate"]
    assert "2450000000 Hz" in found["other frequency"]
    assert "has a radio relay_1" in found["other radio"]


@pytest.mark.parametrize(
    "compiler, cause",
    [("no-such-compiler", "needs the C.. compiler"), ("g++ -nostdinc", "SoapySDR/Device.hpp")],
)
def test_a_build_that_fails_says_what_to_install(tmp_path, monkeypatch, compiler, cause):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("CXX", compiler)
    with pytest.raises(RunError, match=f"(?s){cause}.*apt-get install"):
        module.environment(tmp_path)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
