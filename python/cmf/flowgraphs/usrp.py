"""What every flowgraph on a USRP does before it opens the radio, before it starts, and after."""

import contextlib
import logging
import os
import sys
import time
import weakref
from collections.abc import Iterator
from typing import Any

import pmt
from gnuradio import gr, pdu

from ..blocks.nodes import relay_node, user_node
from ..blocks.sampler import Sampler
from ..errors import InputError, RunError
from ..modem.settings import Settings
from ..protocol.messages import Status
from ..testbed.radio import RadioSetup
from ..virtual import module

_LENGTH_TAG = "packet_len"
_BURST_BUFFER = 1 << 16  # Samples. A burst must fit whole, and the default holds only 8191.
_USB_PACKET, _ETHERNET_PACKET = 2040, 356  # Samples; the second at an MTU of 1500.
_SOURCE_BUFFER = 1 << 15
_LOCK_SECONDS = 10
_TUNING_TOLERANCE = 1e3


def short_packets(device: str, samp_rate: float, latency: float) -> str:
    """The stream arguments for a USRP Source, so that its packets leave time to answer.

    A radio sends no sample until a packet is full, and a B200's last 10 ms at 200 kS/s.

    Args:
        device: UHD's device arguments.
        samp_rate: Samples a second.
        latency: The network's, in seconds.

    Returns:
        ``spp=`` a quarter of the latency in samples, or nothing if packets are shorter anyway.

    >>> short_packets("type=b200,serial=31A2B01", 1e6, 5e-3)
    'spp=1250'
    """
    samples = round(latency * samp_rate / 4)
    if samples >= _USB_PACKET:
        return ""
    # UHD takes a larger spp than the link can carry, so assume the smallest link unless told.
    on_usb = {"type=b200", "driver=cmf"} & set(device.replace(" ", "").split(","))
    return f"spp={samples if on_usb else min(samples, _ETHERNET_PACKET)}"


def prepare(radio: RadioSetup) -> None:
    """Call it before UHD opens any device."""
    radio.refuse_placeholder()
    if radio.is_virtual:
        os.environ.update(module.environment(module.air_directory()))


def check(radio: RadioSetup, source: Any, sink: Any) -> None:
    """UHD only warns when a radio cannot do as it was asked."""
    for block in (source, sink):
        if abs(block.get_center_freq(0) - radio.frequency) > _TUNING_TOLERANCE:
            raise RunError(
                f"the radio cannot tune to {radio.frequency:.9g} Hz with an LO offset of "
                f"{radio.lo_offset:g} Hz; it got to {block.get_center_freq(0):.9g} Hz"
            )
    if abs(source.get_samp_rate() / sink.get_samp_rate() - 1) > 1e-9:
        raise RunError(
            f"the radio receives {source.get_samp_rate():.9g} samples a second but sends "
            f"{sink.get_samp_rate():.9g}; choose a rate that divides its master clock"
        )
    if radio.reference == "internal" or "ref_locked" not in source.get_mboard_sensor_names(0):
        return
    deadline = time.monotonic() + _LOCK_SECONDS
    while not source.get_mboard_sensor("ref_locked", 0).to_bool():
        if time.monotonic() > deadline:
            raise RunError(
                f"the radio does not lock to its {radio.reference} reference; check the 10 MHz "
                "cable or the GPSDO, or use reference: internal"
            )
        time.sleep(0.1)


def _mixer_of(sink: Any, radio: RadioSetup) -> float:
    """UHD tells how it shared the carrier between oscillator and mixer only as it tunes."""
    from gnuradio import uhd

    tuned = sink.set_center_freq(uhd.tune_request(radio.frequency, radio.lo_offset), 0)
    return float(tuned.actual_dsp_freq)


def _make_room(source: Any, settings: Settings) -> None:
    """The source must not wait for room while the node decodes, or the radio overflows."""
    source.set_min_output_buffer(0, max(4 * settings.latency_samples, _SOURCE_BUFFER))


class Transceiver:
    """A radio's stock blocks, set as in usrp_user.grc and usrp_relay.grc."""

    def __init__(self, radio: RadioSetup, settings: Settings) -> None:
        prepare(radio)
        os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")
        from gnuradio import uhd  # Only now, since UHD reads its environment as it loads.

        try:
            spp = short_packets(radio.device, settings.samp_rate, settings.latency)
            soon = uhd.stream_args("fc32", args=spp, channels=[0])
            self.source = uhd.usrp_source(radio.device, soon)
            # Otherwise a burst that is a little late goes out without its head.
            whole = uhd.stream_args("fc32", args="underflow_policy=next_burst", channels=[0])
            self.sink = uhd.usrp_sink(radio.device, whole, _LENGTH_TAG)
            for block, antenna, gain in [
                (self.source, radio.rx_antenna, radio.rx_gain),
                (self.sink, radio.tx_antenna, radio.tx_gain),
            ]:
                block.set_clock_source(radio.reference, 0)
                block.set_samp_rate(settings.samp_rate)
                block.set_center_freq(uhd.tune_request(radio.frequency, radio.lo_offset), 0)
                block.set_antenna(antenna, 0)
                block.set_gain(gain, 0)
        except (RuntimeError, ValueError, LookupError) as error:
            raise RunError(f"cannot use {radio.device}: {' '.join(str(error).split())}") from None
        check(radio, self.source, self.sink)
        _make_room(self.source, settings)
        self._mixer = _mixer_of(self.sink, radio)
        self._bursts = pdu.pdu_to_tagged_stream(gr.types.complex_t, _LENGTH_TAG)
        self._bursts.set_min_output_buffer(0, _BURST_BUFFER)
        self._listeners: list[gr.basic_block] = []  # They must outlive the sink's reports.
        weakref.finalize(self, _stop_reports, self.sink)

    def attach(self, graph: gr.top_block, block: gr.basic_block) -> None:
        """Wire a block that has a node's ports: samples, ``async_msgs`` and ``bursts``."""
        if isinstance(block, Sampler):
            block.set_mixer(self._mixer)
        graph.connect(self.source, block)
        graph.msg_connect(block, "bursts", self._bursts, "pdus")
        graph.connect(self._bursts, self.sink)
        graph.msg_connect(self.sink, "async_msgs", block, "async_msgs")
        self._listeners.append(block)


def _stop_reports(sink: Any) -> None:
    """A sink reports to a block even after its flowgraph has ended, and aborts if it is gone."""
    port = pmt.intern("async_msgs")
    while pmt.is_pair(subscribers := sink.message_subscribers(port)):
        sink.message_port_unsub(port, pmt.car(subscribers))


def describe(counts: dict[str, int]) -> str:
    """
    >>> describe({"overflows": 1, "late_bursts": 0})
    'overflows: 1, late bursts: 0'
    """
    return ", ".join(f"{name.replace('_', ' ')}: {count}" for name, count in counts.items())


# For the snippets of flowgraphs made in GRC, which have no command line to catch their errors.


@contextlib.contextmanager
def _exiting() -> Iterator[None]:
    try:
        yield
    except (InputError, RunError) as error:
        print(error, file=sys.stderr)
        raise SystemExit(2 if isinstance(error, InputError) else 1) from None


def _radio_of(graph: Any) -> RadioSetup:
    if not graph.device.strip() or not graph.frequency:
        raise InputError("give --device and --frequency; until then no radio is opened")
    return RadioSetup(graph.device, graph.frequency, graph.reference, graph.lo_offset)


def before_blocks(graph: Any) -> None:
    """Exit unless a device and a frequency were given, and let UHD find a virtual USRP.

    Args:
        graph: The flowgraph. It has the parameters device, frequency, reference and lo_offset.
    """
    logging.basicConfig(format="%(message)s")
    logging.getLogger(__name__.rsplit(".", 2)[0]).setLevel(logging.INFO)
    with _exiting():
        prepare(_radio_of(graph))


def before_start(graph: Any, source: Any, sink: Any) -> None:
    """Exit unless the radio is tuned, has one rate both ways, and locks to its reference.

    It also tells the flowgraph's node its radio's mixer, and gives the source a larger buffer.

    Args:
        graph: The flowgraph, as for `before_blocks`.
        source: Its USRP Source.
        sink: Its USRP Sink.
    """
    with _exiting():
        check(_radio_of(graph), source, sink)
    weakref.finalize(graph, _stop_reports, sink)
    for part in vars(graph).values():
        if isinstance(part, Sampler):
            part.set_mixer(_mixer_of(sink, _radio_of(graph)))
        elif isinstance(part, Settings):
            _make_room(source, part)
    print(f"{graph.name()} is running on {graph.device}", file=sys.stderr)


def after_stop(node: user_node | relay_node) -> None:
    """Show the counts, and exit with status 1 if the node failed.

    Args:
        node: The flowgraph's user or relay.
    """
    print(describe(node.counts()))
    if node.status == Status.FAILED:
        raise SystemExit(1)
