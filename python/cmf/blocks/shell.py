"""Makes one block of a main block and its helpers."""

import contextlib
from typing import Any

from gnuradio import gr


def _signature(sizes: list[int]) -> gr.io_signature:
    return gr.io_signature.makev(len(sizes), len(sizes), sizes or [0])


class Shell(gr.hier_block2):
    """Has the ports of ``main``, the message inputs of ``inbox``, and the others' byte streams."""

    def __init__(self, main: Any, inbox: Any, inlet: Any, outlet: Any) -> None:
        self.helpers = [block for block in (inbox, inlet, outlet) if block is not None]
        readers = [block for block in (main, inlet) if block is not None and list(block.in_sig())]
        sizes = [next(iter(block.in_sig())).itemsize for block in readers]
        super().__init__(main.name(), _signature(sizes), _signature([1] if outlet else []))
        # Wired by their gateways, which have no shell and are kept by this one.
        for index, block in enumerate(readers):
            self.connect((self, index), block.gateway)
        if outlet is not None:
            self.connect(outlet.gateway, self)
        self._inward = [(b.gateway, port) for b in (main, inbox) if b for port in b._inputs]
        self._outward = [(main.gateway, port) for port in main._outputs]
        for block, port in self._inward:
            self.message_port_register_hier_in(port)
            self.msg_connect(self, port, block, port)
        for block, port in self._outward:
            self.message_port_register_hier_out(port)
            self.msg_connect(block, port, self, port)

    def __del__(self) -> None:
        """A hierarchical block with message ports owns itself in C++, until they are unwired."""
        for block, port in self._inward:
            # GNU Radio removes the edge, and then takes this input for an output.
            with contextlib.suppress(RuntimeError):
                self.msg_disconnect(self, port, block, port)
        for block, port in self._outward:
            self.msg_disconnect(block, port, self, port)
        self.disconnect_all()
