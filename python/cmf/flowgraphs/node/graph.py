"""One node of a testbed on its radio."""

import contextlib

import pmt
from gnuradio import gr

from ...blocks.nodes import relay_node, user_node
from ...modem.schedule import Schedule
from ...modem.settings import Settings
from ...protocol.messages import Status
from ...testbed.nodes import NodeSetup, RelaySetup, UserSetup
from ..usrp import Transceiver
from .endpoints import Endpoint, TunEndpoint, UdpEndpoint
from .gateway import Gateway

_IN = pmt.intern("in")


class NodeGraph(gr.top_block):
    """Making one opens the radio. Nothing is sent until it is started.

    ``cleanup`` closes the user's socket or interface. A user that does not ``wait_for_peer`` loses
    its patience even if the other has never been heard.
    """

    block: user_node | relay_node

    def __init__(
        self,
        node: NodeSetup,
        settings: Settings,
        cleanup: contextlib.ExitStack,
        wait_for_peer: bool = True,
        seed: int | None = None,
        cores: int = 1,
    ) -> None:
        super().__init__(node.name)
        self._settings = settings
        self._gateway: Gateway | None = None
        self._watchers: list[gr.basic_block] = []
        endpoint = _open_endpoint(node)
        if endpoint is not None:
            cleanup.callback(endpoint.close)
        # The radio comes before the node, so that a run that cannot be leaves no records.
        self._radio = Transceiver(node.radio, settings)
        if isinstance(node, RelaySetup):
            self.block = self._relay(node, cores)
        else:
            self.block = self._user(node, endpoint, wait_for_peer, seed)
        self._radio.attach(self, self.block)

    @property
    def status(self) -> Status:
        return self.block.status

    def counts(self) -> dict[str, int]:
        return self.block.counts() | (self._gateway.counts if self._gateway else {})

    def log_to(self, block: gr.basic_block) -> None:
        self.msg_connect(self.block, "log", block, "in")
        self._watchers.append(block)

    def _relay(self, relay: RelaySetup, cores: int) -> relay_node:
        return relay_node(
            relay.index,
            self._settings,
            relay.front_end,
            relay.attempts,
            relay.powers_db,
            back_off_db=relay.radio.back_off_db,
            tx_advance=relay.radio.tx_advance,
            recording=relay.recording or "",
            cores=cores,
        )

    def _user(
        self, user: UserSetup, endpoint: Endpoint | None, wait_for_peer: bool, seed: int | None
    ) -> user_node:
        rounds = user.patience * self._settings.samp_rate / Schedule(self._settings).period
        block = user_node(
            user.index,
            self._settings,
            user.send_file or "",
            user.receive_file or "",
            patience=max(round(rounds), 1) if rounds else 0,
            wait_for_peer=wait_for_peer,
            queue_depth=user.queue_depth,
            seed=seed,
            back_off_db=user.radio.back_off_db,
            tx_advance=user.radio.tx_advance,
            recording=user.recording or "",
        )
        if endpoint is not None:
            # One more may have left the port, and not yet have reached the queue.
            self._gateway = Gateway(endpoint, lambda: block.nmsgs(_IN) + 1 < block.encoder.room)
            self.msg_connect(self._gateway, "out", block, "in")
            self.msg_connect(block, "out", self._gateway, "in")
        return block


def _open_endpoint(node: NodeSetup) -> Endpoint | None:
    if isinstance(node, UserSetup) and node.udp:
        return UdpEndpoint(node.udp)
    return TunEndpoint(node.tun) if isinstance(node, UserSetup) and node.tun else None
