"""Two users and their relays in one flowgraph, on the symbol link or on simulated air."""

from collections.abc import Callable
from pathlib import Path

from gnuradio import gr

from ..blocks.air import simulated_air
from ..blocks.fading import fading_channel
from ..blocks.nodes import relay_node, user_node
from ..blocks.relay import relay_compute, relay_selector
from ..blocks.tap import RecordTap
from ..blocks.user import lattice_encoder, user_decoder
from ..protocol.messages import RelayRecord, UserRecord
from . import running
from .plan import Plan


class Simulation(gr.top_block):
    """``received`` names the files into which A's file and B's file are written."""

    channel: fading_channel | simulated_air

    def __init__(
        self,
        plan: Plan,
        received: tuple[Path, Path],
        log: Callable[[UserRecord | RelayRecord], None],
    ) -> None:
        super().__init__("loopback")
        self._plan, self._received = plan, received
        self._tap = RecordTap(log)
        self._encoders: list[lattice_encoder] = []
        self._blocks: list[object] = []  # GNU Radio keeps no reference to Python blocks.
        if plan.link == "symbol":
            self._wire_symbol_link()
        else:
            self._wire_waveform_link()

    def exchange(self, tick: Callable[[], None]) -> bool:
        """Run to the end, and tell whether both files crossed."""
        running.run(self, tick)
        return all(encoder.finished_exchange for encoder in self._encoders)

    @property
    def channel_uses(self) -> int:
        return self.channel.channel_uses

    def _wire_symbol_link(self) -> None:
        plan, settings = self._plan, self._plan.settings
        self.channel = channel = fading_channel(
            settings.relays,
            settings.scheme,
            plan.snr_db,
            plan.channel,
            plan.variances,
            powers_db=plan.powers_db,
            flag_loss=plan.flag_loss,
            seed=plan.seed,
        )
        for user, file in enumerate(plan.files):
            encoder = lattice_encoder(
                user, settings.rate, settings.length, file, plan.patience, seed=plan.seed
            )
            decoder = user_decoder(user, settings.scheme, self._received[1 - user])
            self.msg_connect(channel, f"user{user}", decoder, "in")
            self.msg_connect(decoder, "report", encoder, "report")
            self.msg_connect(encoder, "out", decoder, "own")
            self.msg_connect(encoder, "out", channel, f"user{user}")
            self.msg_connect(decoder, "log", self._tap, "in")
            self._encoders.append(encoder)
            self._blocks.append(decoder)
        for relay in range(settings.relays):
            compute = relay_compute(settings.scheme, plan.front_end, powers_db=plan.powers_db)
            selector = relay_selector(relay, settings.relays)
            self.msg_connect(channel, f"relay{relay}", compute, "in")
            self.msg_connect(compute, "out", selector, "in")
            self.msg_connect(channel, f"flags{relay}", selector, "flags")
            self.msg_connect(selector, "out", channel, f"relay{relay}")
            self.msg_connect(selector, "log", self._tap, "in")
            self._blocks += [compute, selector]

    def _wire_waveform_link(self) -> None:
        plan, settings = self._plan, self._plan.settings
        self.channel = air = simulated_air(
            settings,
            plan.snr_db,
            plan.channel,
            plan.variances,
            powers_db=plan.powers_db,
            doppler=plan.doppler,
            ppm=plan.ppm,
            seed=plan.seed,
        )
        nodes = {}
        for user, file in enumerate(plan.files):
            node = nodes[f"user{user}"] = user_node(
                user, settings, file, self._received[1 - user], plan.patience, seed=plan.seed
            )
            self._encoders.append(node.encoder)
        for relay in range(settings.relays):
            nodes[f"relay{relay}"] = relay_node(
                relay, settings, plan.front_end, powers_db=plan.powers_db
            )
        for index, (port, node) in enumerate(nodes.items()):
            self.connect((air, index), node)
            self.msg_connect(node, "bursts", air, port)
            self.msg_connect(node, "log", self._tap, "in")
            self._blocks.append(node)
