import contextlib
import select
import shutil
import socket
import subprocess
import sys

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


# Runs in a network namespace of its own, and makes a second one at the far end of a veth pair.
NEAR_HOST = """
import select, socket, subprocess, sys
from gnuradio.cmf.flowgraphs.node.endpoints import UdpEndpoint
from gnuradio.cmf.testbed.nodes import Udp

FAR_HOST = '''
import socket, subprocess
input("apart\\\\n")
for words in "address add 10.78.0.2/24 dev far", "address add fd78::2/64 dev far nodad":
    subprocess.run(["ip", *words.split()], check=True)
subprocess.run("ip link set far up".split(), check=True)
with socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as both:
    both.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
    both.bind(("::", 5001))
    both.settimeout(10)
    print("ready", flush=True)
    while (heard := both.recvfrom(100))[0] != b"end":
        both.sendto(b"reply", heard[1])
        print(heard[0].decode(), flush=True)
'''

def ip(words):
    subprocess.run(["ip", *words.split()], check=True)

def socket_for(host):
    return socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)

command = ["unshare", "--net", sys.executable, "-c", FAR_HOST]
far = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
far.stdout.readline()
ip(f"link add near type veth peer name far netns {far.pid}")
for words in "add 10.78.0.1/24 dev near", "add fd78::1/64 dev near nodad":
    ip(f"address {words}")
ip("link set lo up"), ip("link set near up")
print(file=far.stdin, flush=True)
far.stdout.readline()
for listen in "127.0.0.1", "::1", "0.0.0.0":
    for send_to in "10.78.0.2", "fd78::2":
        endpoint = UdpEndpoint(Udp((listen, 5000), (send_to, 5001)))
        endpoint.write(f"{listen} to {send_to}".encode())
        arrived = far.stdout.readline().strip()
        socket_for(listen).sendto(b"local", (listen, 5000))
        taken = set()
        while select.select([endpoint], [], [], 0.2)[0]:
            taken.add(endpoint.read().decode())
        print(arrived, *sorted(taken))
        endpoint.close()
socket_for(send_to).sendto(b"end", (send_to, 5001))
far.wait()
"""


def test_send_to_reaches_another_host_of_either_family_and_listen_stays_private():
    apart = ["unshare", "--map-root-user", "--net"]
    if not (shutil.which("unshare") and shutil.which("ip")):
        pytest.skip("needs unshare and ip")
    trial = "ip link add near type veth peer name far && ip address add fd78::1/64 dev near"
    if (refusal := subprocess.run([*apart, "sh", "-c", trial], capture_output=True)).returncode:
        pytest.skip(f"a veth pair with IPv6 is not allowed: {refusal.stderr.decode()}")
    result = subprocess.run(
        [*apart, sys.executable, "-c", NEAR_HOST], capture_output=True, text=True, timeout=50
    )
    assert result.stdout.splitlines() == [
        "127.0.0.1 to 10.78.0.2 local",
        "127.0.0.1 to fd78::2 local",
        "::1 to 10.78.0.2 local",
        "::1 to fd78::2 local",
        "0.0.0.0 to 10.78.0.2 local reply",
        "0.0.0.0 to fd78::2 local",
    ], result.stderr


def test_on_one_host_datagrams_come_from_the_port_that_listens():
    with socket.socket(type=socket.SOCK_DGRAM) as program:
        program.bind(("127.0.0.1", 0))
        udp = Udp(listen=("127.0.0.1", 0), send_to=program.getsockname())
        with contextlib.closing(UdpEndpoint(udp)) as endpoint:
            endpoint.write(b"question")
            program.sendto(b"answer", program.recvfrom(100)[1])
            select.select([endpoint], [], [])
            assert endpoint.read() == b"answer"
