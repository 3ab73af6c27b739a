"""What ``cmf doctor`` finds out about one node's radio and host."""

from collections.abc import Iterator

import numpy as np
from gnuradio import gr

from ...errors import RunError
from ...modem.settings import Settings
from ...report.findings import Finding, Verdict, judge
from ...report.gain_advice import advise, lowest_rate
from ...testbed.nodes import NodeSetup, UserSetup
from ...testbed.radio import RadioSetup
from ..usrp import Transceiver
from . import host_check, leakage
from .link_check import listen
from .probe import Measurements, Probe
from .watching import run_watched

_LEADS = (4, 2, 1, 0.5, 0.25)  # Times the testbed's latency.
_ADVANCE_TOLERANCE = 20  # Samples.


def examine(node: NodeSetup, settings: Settings, transmit: bool) -> Iterator[Finding]:
    """Opens this node's device and no other. It sends only if ``transmit``."""
    try:
        transceiver = Transceiver(node.radio, settings)
        yield Finding(Verdict.OK, f"{node.radio.device} opens and tunes")
        yield _judge_rate(transceiver.source.get_samp_rate(), settings)
        leads = [share * settings.latency for share in _LEADS] if transmit else []
        measured = _measure(transceiver, node.radio, leads)
        reading = listen(transceiver, node, settings, transmit)
    except RunError as error:
        remedy = "Check the device's name, power and cable, and that nothing else has it open."
        yield Finding(Verdict.FAULT, str(error), remedy)
        return
    del transceiver
    yield _judge_stream(measured)
    # A receiver that clips badly finds no burst, so only the raw samples show it.
    reading.peak = max(reading.peak, measured.peak)
    yield from advise(reading, lowest_rate(settings.rate))
    role = "user" if isinstance(node, UserSetup) else "relay"
    speed = host_check.measure(settings, role)
    # The virtual air waits for slow hosts, unless it is told not to.
    verdict = Verdict.NOTE if node.radio.is_virtual else Verdict.FAULT
    yield host_check.judge_speed(speed, settings, role, verdict)
    yield _judge_turnaround(measured, speed["turnaround_99th"], settings, verdict)
    if (delay := leakage.delay(measured.windows)) is not None:
        yield _judge_advance(delay, node.radio)


def _measure(transceiver: Transceiver, radio: RadioSetup, leads: list[float]) -> Measurements:
    source, graph = transceiver.source, gr.top_block("doctor")
    rate = source.get_samp_rate()
    burst = leakage.probe(radio.back_off_db)
    probe = Probe(rate, lambda: source.get_time_now().to_ticks(rate), burst, leads)
    transceiver.attach(graph, probe)
    run_watched(graph, lambda: probe.nitems_read(0))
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


def _judge_stream(measured: Measurements) -> Finding:
    return judge(
        not measured.overflows,
        f"overflows while receiving: {measured.overflows}",
        "Lower samp_rate, close other programs, and use USB 3 or a network port of its own.",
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


def _judge_advance(delay: float, radio: RadioSetup) -> Finding:
    """Nodes find their delays by ranging, so only a wrong starting value is worth a word."""
    return judge(
        not radio.tx_advance or abs(delay - radio.tx_advance) <= _ADVANCE_TOLERANCE,
        f"it hears its own bursts {delay:.1f} samples after their timestamps",
        f"Its tx_advance of {radio.tx_advance:g} is far from that. Remove it: none is needed.",
        Verdict.NOTE,
    )
