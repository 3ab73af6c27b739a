"""The air's side, with the test in the place of the radio."""

import contextlib
import socket

import numpy as np
import pytest
from gnuradio.cmf import InputError
from gnuradio.cmf.channel.air import Air
from gnuradio.cmf.channel.devices import radio_models
from gnuradio.cmf.virtual.packets import HEADER, LAST, PROGRESS, SETUP, TIMED, Kind
from gnuradio.cmf.virtual.server import VirtualAir, nearest_rate

pytestmark = pytest.mark.timeout(120)

PACKET = 2560
LEAKAGE = 0.25


def virtual_air(directory, radios="ideal", **options):
    air = Air(1, (1e6,) * 3, "awgn", ppm=0, radios=radios)
    return VirtualAir(air, directory, 2 * PACKET, **options)


class FakeRadio:
    def __init__(self, air):
        self.air, self.events, self.packets = air, [], {}
        self.fractions = []
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self.socket.connect("air/user_a")
        air.serve(10)
        self.greeting = self.socket.recv(1000)
        self.now = HEADER.unpack_from(self.greeting)[2] if self.greeting else None
        self.socket.setblocking(False)

    def send(self, time, count, flags=TIMED | LAST):
        samples = np.full(count, 0.8, np.complex64)
        self.socket.send(HEADER.pack(Kind.BURST, flags, time, 0) + samples.tobytes())

    def listen(self, packets):
        for _ in range(packets):
            self.air.step()
            with contextlib.suppress(BlockingIOError):
                while packet := self.socket.recv(1 << 17):
                    kind, _, time, _ = HEADER.unpack_from(packet)
                    if kind != Kind.SAMPLES:
                        self.events.append(kind)
                        continue
                    self.now, fraction = PROGRESS.unpack_from(packet, HEADER.size)
                    self.fractions.append(fraction)
                    self.packets[time] = np.frombuffer(packet[HEADER.size + PROGRESS.size :], "c8")
                    self.socket.send(HEADER.pack(Kind.CAUGHT_UP, 0, self.now, 0))

    @property
    def times_on_air(self):
        """When it heard its own leakage."""
        return [
            time + int(index)
            for time, samples in self.packets.items()
            for index in np.flatnonzero(np.abs(samples) > 0.4 * LEAKAGE)
        ]


@pytest.fixture
def radio(tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    with virtual_air(tmp_path / "air", **getattr(request, "param", {})) as air:
        radio = FakeRadio(air)
        with radio.socket:
            radio.listen(1)
            yield radio


def test_a_burst_for_the_very_next_sample_goes_out_then(radio):
    start = radio.now
    radio.send(start, 100)
    radio.listen(2)
    assert radio.times_on_air == list(range(start, start + 100))
    assert radio.events == [Kind.SENT]


def test_a_burst_one_sample_late_is_dropped_whole_and_the_next_is_not(radio):
    start = radio.now
    radio.send(start - 1, 100, TIMED)
    radio.send(start + 99, 100, TIMED | LAST)
    radio.send(start + 500, 10)
    radio.listen(2)
    assert radio.times_on_air == list(range(start + 500, start + 510))
    assert radio.events == [Kind.LATE, Kind.SENT]


def test_a_burst_cannot_overtake_another(radio):
    start = radio.now + 1000
    radio.send(start, 10)
    radio.send(start - 500, 10)
    radio.listen(2)
    assert radio.times_on_air == list(range(start, start + 10))
    assert Kind.LATE in radio.events


def test_a_burst_whose_rest_comes_too_late_runs_dry(radio):
    radio.send(radio.now, 10, TIMED)
    radio.listen(1)
    radio.send(0, 10, LAST)
    radio.listen(1)
    assert radio.events == [Kind.RAN_DRY, Kind.SENT]


@pytest.mark.parametrize("radio", [{"radio_delay": 37}], indirect=True)
def test_the_radio_delay_holds_a_burst_back(radio):
    start = radio.now
    radio.send(start, 10)
    radio.listen(1)
    assert radio.times_on_air[0] == start + 37


@pytest.mark.parametrize("radio", [{"radios": "b200"}], indirect=True)
@pytest.mark.parametrize(("spp", "packet"), [(0, 2040), (300, 300), (5000, 2040)])
def test_a_b200_gives_only_whole_packets_and_spp_shortens_them(radio, spp, packet):
    radio.socket.send(HEADER.pack(Kind.SETUP, 0, 0, 0) + SETUP.pack(0, 0, spp))
    radio.listen(7)
    times, lengths = list(radio.packets), [len(each) for each in radio.packets.values()]
    assert {length % packet for length in lengths[1:]} == {0}
    assert list(np.diff(times)) == lengths[:-1]
    assert 0 < radio.now - times[-1] - lengths[-1] < packet


@pytest.mark.parametrize("radio", [{"radios": "x310"}], indirect=True)
def test_timestamps_fall_between_samples_and_move_with_each_overflow(radio):
    radio.listen(3)
    assert len(set(radio.fractions)) == 1
    for _ in range(3):
        radio.air.overflow("user_a")
        radio.listen(6)
    assert len(set(radio.fractions)) > 2 and all(0 <= each < 1 for each in radio.fractions)


def test_injected_faults_strike_once(radio):
    start = radio.now
    radio.air.make_late("user_a")
    radio.send(start + 10, 1)
    radio.send(start + 20, 1)
    radio.listen(1)
    radio.air.overflow("user_a")
    radio.listen(8)
    assert radio.times_on_air == [start + 20]
    assert sum(gap > PACKET for gap in np.diff(list(radio.packets))) == 1


def test_a_radio_has_one_owner_at_a_time(radio):
    second = FakeRadio(radio.air)
    second.socket.close()
    assert not second.greeting
    radio.socket.close()
    radio.air.step()
    third = FakeRadio(radio.air)
    third.socket.close()
    assert third.greeting


def test_the_air_goes_on_without_a_host_that_hangs(radio):
    for _ in range(400):  # More than its socket holds.
        radio.air.step()
    radio.listen(2)
    assert np.diff(list(radio.packets)).max() > PACKET


@pytest.mark.parametrize("setup", [None, b"", SETUP.pack(0, np.nan, 0), SETUP.pack(0, 0, -1)])
def test_nonsense_costs_a_radio_its_place(radio, setup):
    radio.socket.send(b"?" if setup is None else HEADER.pack(Kind.SETUP, 0, 0, 0) + setup)
    radio.air.step()
    assert radio.air.joined == []


def test_the_directory_is_private_and_holds_one_air(tmp_path):
    directory = tmp_path / ("long" * 40)
    with virtual_air(directory):
        assert directory.stat().st_mode & 0o777 == 0o700
        with pytest.raises(InputError, match="already"):
            virtual_air(directory)
    assert not list(directory.iterdir())
    (directory / "relay_0").write_text("kept")
    with pytest.raises(InputError, match="in the way"):
        virtual_air(directory)
    assert [path.read_text() for path in directory.iterdir()] == ["kept"]
    directory.chmod(0o755)
    with pytest.raises(InputError, match="others can enter"):
        virtual_air(directory)


def test_rates_are_those_of_a_divider():
    assert [nearest_rate(rate) for rate in (1e6, 3e6, 1e9)] == [1e6, 1e8 / 33, 1e8]
    assert nearest_rate(3e6, radio_models("b200")) == 3e6
    assert nearest_rate(2e6, radio_models("b200,x310,n210")) == 2e6
    with pytest.raises(InputError, match=r"b200 gives 3000000, x310 gives 2985074\.63"):
        nearest_rate(3e6, radio_models("b200,x310"))
