"""What each model of radio does to a burst, measured on the air with an ideal radio."""

import dataclasses

import numpy as np
import pytest
from gnuradio.cmf import InputError
from gnuradio.cmf.simulation import Air, Burst, radio_model

from support import listen, powers

USRPS = ["b200", "x310", "n210"]
CHIRP = 0.1 * np.exp(0.7j * np.pi * (np.arange(400) - 200) ** 2 / 400)


def cable(sender="ideal", receiver="ideal", **options):
    radios = [sender, "ideal", receiver]
    options = {"shared_reference": True, "longest_path": 0, **options}
    return Air(1, powers(90), "awgn", radios=radios, **options)


def arrival(heard):
    """Of the chirp, to a hundredth of a sample."""
    product = np.fft.fftshift(np.fft.fft(heard, 1024) * np.fft.fft(CHIRP, 1024).conj())
    return np.argmax(np.abs(np.fft.ifft(product, 102_400))) / 100


def delay(air):
    padded = np.concatenate([CHIRP, np.zeros(30)])
    return arrival(listen(air, [(0, 50, padded)], 1000)[2])


def sent(heard, level=0.025):
    """Where a steady burst is on the air."""
    return np.flatnonzero(np.abs(heard) > level / 2)


@pytest.mark.parametrize(
    ("name", "expected", "within"), [("b200", 22.8, 0.05), ("x310", 20, 1), ("n210", 11, 0.5)]
)
def test_transmit_filters_delay_as_the_fpgas_do(name, expected, within):
    fpga_alone = radio_model(name, chip_delay=0)
    assert delay(cable(fpga_alone)) - delay(cable()) == pytest.approx(expected, abs=within)


@pytest.mark.parametrize("ratio", [1, 2, 5, 10, 12, 32, 200])
def test_delays_follow_the_filters_at_any_ratio(ratio):
    """Against the centre of the impulse response of the X310's chain, built stage by stage."""
    impulse, left = np.ones(1), ratio
    for _ in range(3):
        if left % 2 == 0:
            left //= 2
            impulse = np.convolve(np.kron(impulse, [1, 0]), np.hanning(47))
    impulse = np.kron(np.concatenate([np.zeros(4), impulse]), np.eye(left)[0])
    for _ in range(4):
        impulse = np.convolve(impulse, np.ones(left))
    expected = np.average(np.arange(len(impulse)), weights=impulse) / ratio
    assert radio_model("x310").filter_delay(200e6 / ratio) == pytest.approx(expected)


@pytest.mark.parametrize("name", USRPS)
@pytest.mark.parametrize("samp_rate", [1e6, 20e6])
def test_both_chains_add_their_delays(name, samp_rate):
    model, air = radio_model(name), cable(name, name, samp_rate=samp_rate)
    expected = model.transmit_delay(samp_rate) + model.receive_delay(samp_rate)
    found = delay(air) - delay(cable(samp_rate=samp_rate)) + air.radios[2].receiver.fraction
    assert found == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize(
    ("name", "first", "ahead"), [("b200", 21, 15), ("x310", 23, 0), ("n210", 32, 4)]
)
def test_the_end_of_a_burst_stays_in_the_filters_or_is_lost(name, first, ahead):
    flag, air = np.repeat([0.1, 0], [36, 8]), cable(radio_model(name, settling=0))
    heard = listen(air, [(0, 100, flag), (0, 500, np.zeros(44))], 1000)[2]
    assert len(sent(heard[:400])) == first and len(sent(heard[400:])) == ahead
    assert all(abs(sent(heard[400:])[:1] - 100) <= 2)
    whole = np.repeat([0.1, 0], [36, 23])
    assert len(sent(listen(air, [(0, 100, whole), (0, 500, np.zeros(44))], 1000)[2])) == 36


@pytest.mark.parametrize("name", USRPS)
def test_a_burst_in_pieces_is_the_same_burst(name):
    model = radio_model(name, lo_offset=1_234_567)
    whole, air = listen(cable(model), [(0, 50, CHIRP)], 600)[2], cable(model)
    for start, end in (0, 2), (2, 150), (150, 400):
        air.transmit(0, Burst(air.local_time(0) + 50 + start, CHIRP[start:end]), end == 400)
    assert np.abs(listen(air, [], 600)[2] - whole).max() < 1e-5


def test_settling_takes_the_first_samples():
    steady = np.repeat([0.1, 0], [100, 30])
    models = (radio_model("b200", settling=settling) for settling in (0, 8))
    at_once, slow = (sent(listen(cable(model), [(0, 50, steady)], 400)[2]) for model in models)
    assert list(slow) == list(at_once[8:])


@pytest.mark.parametrize(("name", "lo_offset"), [("b200", 0), ("x310", 2_000_003), ("ideal", 0)])
def test_the_mixer_restarts_with_each_burst(name, lo_offset):
    air = cable(radio_model(name, lo_offset=lo_offset))
    hertz = {"b200": 1.19, "x310": None, "ideal": 0}[name]
    assert hertz is None or air.mixer_frequency(0) == pytest.approx(hertz, abs=0.01)
    assert abs(air.mixer_frequency(0) + lo_offset) < 7e3
    tone, gap = np.full(4000, 0.1), 100_001
    heard = listen(air, [(0, 0, tone), (0, gap, tone)], gap + 4000)[2]
    turn = heard[gap + 100 : gap + 3900].mean() / heard[100:3900].mean()
    assert abs(turn - np.exp(-2j * np.pi * air.mixer_frequency(0) * gap / 1e6)) < 0.02


@pytest.mark.parametrize("leakage_db", [None, -30, 10])
def test_a_node_that_sends_hears_its_leakage_and_no_other_node(leakage_db):
    air = cable(receiver=radio_model("b200", leakage_db=leakage_db))
    tone = 0.1 * np.exp(0.2j * np.pi * np.arange(3000))
    heard = listen(air, [(0, 0, tone), (2, 1000, np.full(1000, 0.1))], 3000)[2]
    other = np.abs(np.mean((heard[:3000] * tone.conj()).reshape(-1, 100), axis=1)) / 0.0025
    assert other[[5, 9, 21, 25]] == pytest.approx(1, abs=0.05) and other[11:20].max() < 0.02
    level = 0 if leakage_db is None else 0.1 * 10 ** (leakage_db / 20)
    assert np.abs(heard[1100:1900]).mean() == pytest.approx(level, rel=0.05, abs=3e-4)


@pytest.mark.parametrize("side", ["sender", "receiver"])
def test_iq_imbalance_makes_an_image_unless_the_oscillator_is_offset(side):
    def image_db(model):
        tone = 0.2 * np.exp(0.2j * np.pi * np.arange(21_000))
        spectrum = np.abs(
            np.fft.fft(listen(cable(**{side: model}), [(0, 0, tone)], 20_500)[2][500:])
        )
        return 20 * np.log10(spectrum[-2000] / spectrum[2000])

    assert image_db("b200") == pytest.approx(-40, abs=0.5)
    assert image_db(radio_model("b200", lo_offset=2e6)) < -55


@pytest.mark.parametrize("level", [0.1, 0.7, 1.0])
def test_the_amplifier_compresses_by_rapps_model(level):
    air = cable(radio_model("n210", lo_offset=2e6))
    heard = listen(air, [(0, 0, np.full(500, level))], 500)[2]
    assert np.abs(heard[100:400]).mean() / 0.25 == pytest.approx(
        level / (1 + level**4) ** 0.25, rel=0.003
    )


def test_converters_have_twelve_bits():
    samples = Air(1, powers(10), radios="b200").advance(1000)[2][1].view(np.float32) * 2048
    assert np.all(samples == np.round(samples)) and np.any(samples % 2 == 1)
    faint = np.full(500, 0.4 / 2048)
    exact = radio_model("b200", lo_offset=2e6, bits=None)
    for model, level in (exact, 0.1 / 2048), (dataclasses.replace(exact, bits=12), 0):
        heard = listen(cable(model), [(0, 0, faint)], 500)[2]
        assert abs(heard[100:400].mean()) == pytest.approx(level, abs=2e-6)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: radio_model("b201"), "radio must be one of ideal, b200, x310, n210"),
        (lambda: radio_model("b200", setling=3), "setting must be one of"),
        (lambda: radio_model("b200", settling=-1), "settling"),
        (lambda: radio_model("b200", leakage_db=100), "leakage_db"),
        (lambda: Air(2, powers(10), radios="b200,x310"), "one for each of the 4 nodes"),
    ],
)
def test_bad_radios_are_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
