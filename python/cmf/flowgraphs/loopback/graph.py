"""Two users and their relays in one flowgraph, on the symbol link or on simulated air."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from gnuradio import gr

from ...blocks.air import simulated_air
from ...blocks.fading import fading_channel
from ...blocks.hosted import HostedEncoder
from ...blocks.nodes import relay_node, user_node
from ...blocks.relay import relay_compute, relay_selector
from ...blocks.tap import RecordTap
from ...blocks.user import lattice_encoder, user_decoder
from ...channel.fading import check_variances
from ...errors import RunError
from ...logs.run_logs import RunLogs
from ...protocol.messages import RelayRecord, Status, UserRecord
from ...rounds import relay_name
from .. import interruptible
from .request import LoopbackRequest

if TYPE_CHECKING:
    from ..live_window import LiveWindow, Port

_WATCHED_PACE = 25  # Rounds a second. Unpaced, most files would cross before the window is up.


class LoopbackGraph(gr.top_block):
    """``received`` names the files into which A's file and B's file are written."""

    channel: fading_channel | simulated_air

    def __init__(
        self,
        plan: LoopbackRequest,
        received: tuple[Path, Path],
        log: Callable[[UserRecord | RelayRecord], None],
    ) -> None:
        super().__init__("loopback")
        self._plan, self._received = plan, received
        self._log = log
        self._logs: RunLogs | None = None
        self._tap = RecordTap(self._note)
        self._relays: list[relay_node] = []
        self._log_ports: list[Port] = []
        self._uplink_ports: list[Port] = []
        self._encoders: list[lattice_encoder | HostedEncoder] = []
        self._blocks: list[object] = []  # GNU Radio keeps no reference to Python blocks.
        if plan.link == "symbol":
            self._wire_symbol_link()
        else:
            self._wire_waveform_link()
        for port in self._log_ports:
            self.msg_connect(*port, self._tap, "in")
        self._run = self._open_window().run if plan.gui else interruptible.run

    def exchange(self, tick: Callable[[], None]) -> bool:
        """Run to the end, and tell whether both files crossed."""
        plan = self._plan
        if plan.record is None:
            self._run(self, tick)
        else:
            self._run_with_logs(RunLogs(plan.record, plan.settings, plan.facts), tick)
        return all(encoder.finished_exchange for encoder in self._encoders)

    @property
    def channel_uses(self) -> int:
        return self.channel.channel_uses

    def _run_with_logs(self, logs: RunLogs, tick: Callable[[], None]) -> None:
        def checked_tick() -> None:
            logs.check()
            tick()

        self._logs, finished = logs, False
        try:
            self._run(self, checked_tick)
            logs.check()
            if any(relay.modem.status == Status.FAILED for relay in self._relays):
                raise RunError("a relay failed, so the records are incomplete")
            finished = True
        finally:
            logs.close(finished)

    def _note(self, record: UserRecord | RelayRecord) -> None:
        self._log(record)
        if self._logs is not None:
            self._logs.write(record)

    def _open_window(self) -> "LiveWindow":
        from ..live_window import LiveWindow

        plan = self._plan
        window = LiveWindow(0, None if plan.link == "symbol" else plan.settings)
        window.watch(self, self._log_ports, self._uplink_ports[0])
        variances = check_variances(plan.variances, plan.settings.relays)
        window.add_sliders(self.channel, plan.snr_db, variances)
        return window

    def _wire_symbol_link(self) -> None:
        plan, settings = self._plan, self._plan.settings
        self.channel = channel = fading_channel(
            settings.relays,
            settings.scheme,
            plan.snr_db,
            plan.scenario.channel,
            plan.variances,
            powers_db=plan.powers_db,
            flag_loss=plan.flag_loss,
            seed=plan.seed,
            rounds_per_second=_WATCHED_PACE if plan.gui else 0,
        )
        for user, file in enumerate(plan.files):
            encoder = lattice_encoder(
                user,
                settings.rate,
                settings.length,
                file,
                plan.patience,
                seed=plan.seed,
                code=settings.code,
            )
            decoder = user_decoder(user, settings.scheme, self._received[1 - user])
            self.msg_connect(channel, f"user{user}", decoder, "in")
            self.msg_connect(decoder, "report", encoder, "report")
            self.msg_connect(encoder, "out", decoder, "own")
            self.msg_connect(encoder, "out", channel, f"user{user}")
            self._log_ports.append((decoder, "log"))
            self._encoders.append(encoder)
            self._blocks.append(decoder)
        for relay in range(settings.relays):
            compute = relay_compute(settings.scheme, plan.front_end, powers_db=plan.powers_db)
            selector = relay_selector(relay, settings.relays)
            self.msg_connect(channel, f"relay{relay}", compute, "in")
            self.msg_connect(compute, "out", selector, "in")
            self.msg_connect(channel, f"flags{relay}", selector, "flags")
            self.msg_connect(selector, "out", channel, f"relay{relay}")
            self._log_ports.append((selector, "log"))
            self._uplink_ports.append((channel, f"relay{relay}"))
            self._blocks += [compute, selector]

    def _wire_waveform_link(self) -> None:
        plan, settings = self._plan, self._plan.settings
        self.channel = air = simulated_air(
            settings,
            plan.snr_db,
            variances=plan.variances,
            powers_db=plan.powers_db,
            scenario=plan.scenario,
            seed=plan.seed,
        )
        nodes = {}
        for user, file in enumerate(plan.files):
            node = nodes[f"user{user}"] = user_node(
                user, settings, file, self._received[1 - user], plan.patience, seed=plan.seed
            )
            self._encoders.append(node.encoder)
        for relay in range(settings.relays):
            recording = plan.record / relay_name(relay) if plan.record else ""
            self._relays.append(
                relay_node(
                    relay, settings, plan.front_end, powers_db=plan.powers_db, recording=recording
                )
            )
            nodes[f"relay{relay}"] = self._relays[-1]
            self._uplink_ports.append((self._relays[-1], "uplink"))
        for index, (port, node) in enumerate(nodes.items()):
            self.connect((air, index), node)
            self.msg_connect(node, "bursts", air, port)
            self._log_ports.append((node, "log"))
            self._blocks.append(node)
