import contextlib
import select
import socket

import pytest
from gnuradio.cmf import RunError
from gnuradio.cmf.flowgraphs.node.endpoints import UdpEndpoint
from gnuradio.cmf.testbed.nodes import Udp

pytestmark = pytest.mark.timeout(60)


def test_without_send_to_datagrams_go_to_whoever_sent_the_last():
    with socket.socket(type=socket.SOCK_DGRAM) as free:
        free.bind(("127.0.0.1", 0))
        address = free.getsockname()
    with (
        contextlib.closing(UdpEndpoint(Udp(listen=address))) as endpoint,
        socket.socket(type=socket.SOCK_DGRAM) as client,
    ):
        with pytest.raises(OSError, match="no send_to"):
            endpoint.write(b"to nobody")
        client.sendto(b"question", address)
        select.select([endpoint], [], [])
        assert endpoint.read() == b"question"
        endpoint.write(b"answer")
        assert client.recv(100) == b"answer"


def test_a_port_that_is_taken_is_named():
    with socket.socket(type=socket.SOCK_DGRAM) as owner:
        owner.bind(("127.0.0.1", 0))
        with pytest.raises(RunError, match=f"port {owner.getsockname()[1]} .* in use"):
            UdpEndpoint(Udp(listen=owner.getsockname()))
