"""What ``cmf doctor`` finds out about one node's radio and host."""

import time
from collections.abc import Iterator

import numpy as np
from gnuradio import gr

from ...errors import RunError
from ...modem.settings import Settings
from ...testbed.nodes import NodeSetup, UserSetup
from ...testbed.radio import RadioSetup
from .. import interruptible
from ..usrp import Transceiver
from . import host_check, leakage
from .findings import Finding, Verdict, judge
from .probe import Measurements, Probe

_LEADS = (4, 2, 1, 0.5, 0.25)  # Times the testbed's latency.
_DEAD_RADIO_SECONDS = 15
_CLIPPING = 0.95
_ADVANCE_TOLERANCE = 3  # Samples. Receivers search ±8, and the path needs its share of that.


def examine(node: NodeSetup, settings: Settings, transmit: bool) -> Iterator[Finding]:
    """Opens this node's device and no other. It sends only if ``transmit``."""
    try:
        transceiver = Transceiver(node.radio, settings)
        yield Finding(Verdict.OK, f"{node.radio.device} opens and tunes")
        yield _judge_rate(transceiver.source.get_samp_rate(), settings)
        leads = [share * settings.latency for share in _LEADS] if transmit else []
        measured = _measure(transceiver, node.radio, leads)
    except RunError as error:
        remedy = "Check the device's name, power and cable, and that nothing else has it open."
        yield Finding(Verdict.FAULT, str(error), remedy)
        return
    del transceiver
    yield from _judge_stream(measured)
    role = "user" if isinstance(node, UserSetup) else "relay"
    speed = host_check.measure(settings, role)
    # The virtual air waits for slow hosts, unless it is told not to.
    verdict = Verdict.NOTE if node.radio.is_virtual else Verdict.FAULT
    yield host_check.judge_speed(speed, settings, role, verdict)
    yield _judge_turnaround(measured, speed["turnaround_99th"], settings, verdict)
    if transmit:
        yield _judge_advance(leakage.delay(measured.windows), node.radio)


def _measure(transceiver: Transceiver, radio: RadioSetup, leads: list[float]) -> Measurements:
    source, graph = transceiver.source, gr.top_block("doctor")
    rate = source.get_samp_rate()
    burst = leakage.probe(radio.back_off_db)
    probe = Probe(rate, lambda: source.get_time_now().to_ticks(rate), burst, leads)
    transceiver.attach(graph, probe)
    count, since = 0, time.monotonic()

    def watch() -> None:
        nonlocal count, since
        if probe.nitems_read(0) > count:
            count, since = probe.nitems_read(0), time.monotonic()
        elif time.monotonic() - since > _DEAD_RADIO_SECONDS:
            raise RunError(f"the radio has given no samples for {_DEAD_RADIO_SECONDS} seconds")

    interruptible.run(graph, watch)
    if not probe.measured.lags:
        raise RunError("the radio's samples do not get through")
    return probe.measured


def _judge_rate(actual: float, settings: Settings) -> Finding:
    return judge(
        abs(actual / settings.samp_rate - 1) < 1e-9,
        f"it gives {actual:.9g} samples a second",
        f"Every other radio must give the same, and not {settings.samp_rate:.9g}. A rate that "
        "divides every master clock is safest.",
        Verdict.NOTE,
    )


def _judge_stream(measured: Measurements) -> Iterator[Finding]:
    yield judge(
        not measured.overflows,
        f"overflows while receiving: {measured.overflows}",
        "Lower samp_rate, close other programs, and use USB 3 or a network port of its own.",
    )
    yield judge(
        measured.peak < _CLIPPING,
        f"its samples reach {measured.peak:.3f} of full scale",
        "The receiver clips. Lower rx_gain, or add attenuation.",
    )


def _judge_turnaround(
    measured: Measurements, work: float, settings: Settings, verdict: Verdict
) -> Finding:
    """The latency must cover the way from the radio and back, and the node's work."""
    if not measured.late:
        way, basis = 2 * float(np.percentile(measured.lags, 99)), "twice the receive delay"
    elif safe := [lead for lead in measured.late if not _late_from(lead, measured)]:
        way, basis = min(safe), "the shortest lead with no late burst"
    else:
        fact = f"bursts are late even when sent {1e3 * max(measured.late):.1f} ms ahead"
        return Finding(Verdict.FAULT, fact, "Raise latency tenfold, and try again.")
    return judge(
        way + work <= settings.latency,
        f"turnaround is {1e3 * (way + work):.1f} ms: {1e3 * way:.1f} for the radio ({basis}) and "
        f"{1e3 * work:.1f} for the node's work",
        f"Set latency: {np.ceil(1.5e3 * (way + work)):.0f}m, for all nodes.",
        verdict,
    )


def _late_from(lead: float, measured: Measurements) -> int:
    return sum(count for longer, count in measured.late.items() if longer >= lead)


def _judge_advance(delay: float | None, radio: RadioSetup) -> Finding:
    if delay is None:
        return Finding(
            Verdict.NOTE,
            "it does not hear its own bursts, so its tx_advance is unknown",
            "Raise tx_gain and rx_gain, or join TX/RX to RX2 through at least 40 dB.",
        )
    return judge(
        abs(delay - radio.tx_advance) <= _ADVANCE_TOLERANCE,
        f"it hears its own bursts {delay:.1f} samples after their timestamps",
        f"Set tx_advance: {delay:.1f} for this node; it is {radio.tx_advance:g} now.",
    )
