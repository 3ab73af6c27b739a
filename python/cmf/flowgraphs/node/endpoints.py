"""The host's side of a user's datagrams: a UDP socket or a TUN interface."""

import contextlib
import errno
import fcntl
import ipaddress
import os
import shutil
import socket
import struct
import subprocess
from typing import Protocol

from ...errors import RunError
from ...protocol.traffic import MAX_DATAGRAM
from ...testbed.nodes import Tun, Udp

_TUNSETIFF = 0x400454CA
_IP_PACKETS_ONLY = 0x0001 | 0x1000  # IFF_TUN | IFF_NO_PI
_KERNEL_QUEUE = 32  # Packets. On so slow a link, the usual 500 would only add delay.


class Endpoint(Protocol):
    def fileno(self) -> int: ...

    def read(self) -> bytes:
        """One datagram. OSError if there is none."""

    def write(self, datagram: bytes) -> None:
        """It never waits. OSError if the datagram is lost."""

    def close(self) -> None: ...


def _udp_socket(address: tuple[str, int]) -> socket.socket:
    family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
    return socket.socket(family, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)


def _can_send(source: tuple[str, int], destination: tuple[str, int]) -> bool:
    """A socket speaks one address family, and from a loopback address it reaches no other host."""
    ours, theirs = ipaddress.ip_address(source[0]), ipaddress.ip_address(destination[0])
    if ours.version != theirs.version or not ours.is_loopback:
        return ours.version == theirs.version
    if theirs.is_multicast:
        return False
    with _udp_socket(destination) as trial:
        try:
            trial.bind((destination[0], 0))  # Only an address of this host can be bound.
        except OSError:
            return False
    return True


class UdpEndpoint:
    """Datagrams leave from the port that listens, so that replies find it.

    Where that port cannot reach ``send_to``, they leave by a second socket, which is never read.
    """

    def __init__(self, udp: Udp) -> None:
        address = udp.listen or udp.send_to
        assert address is not None, "the parser wants one of the two"
        self._udp, self._peer = udp, udp.send_to
        self._sockets = contextlib.ExitStack()
        try:
            self._socket = self._sender = self._sockets.enter_context(_udp_socket(address))
            if udp.listen:
                self._socket.bind(udp.listen)
            else:  # Connected, it takes datagrams from nobody else.
                self._socket.connect(address)
            if udp.listen and udp.send_to:
                address = udp.send_to
                if not _can_send(udp.listen, address):
                    self._sender = self._sockets.enter_context(_udp_socket(address))
        except OSError as error:
            self.close()
            raise RunError(
                f"cannot use UDP port {address[1]} of {address[0]}: {error.strerror}"
            ) from None

    def fileno(self) -> int:
        return self._socket.fileno()

    def read(self) -> bytes:
        datagram, sender = self._socket.recvfrom(MAX_DATAGRAM)
        self._peer = self._udp.send_to or sender
        return datagram

    def write(self, datagram: bytes) -> None:
        if self._peer is None:
            raise OSError(errno.EDESTADDRREQ, "there is no send_to, and nobody has sent one yet")
        self._sender.sendto(datagram, self._peer)

    def close(self) -> None:
        self._sockets.close()


class TunEndpoint:
    """The interface goes when this is closed, unless it was there before."""

    def __init__(self, tun: Tun) -> None:
        self._device = _open_tun(tun.name)
        try:
            if tun.address:
                _ip("address", "replace", tun.address, "dev", tun.name)
                _ip("link", "set", "dev", tun.name, "mtu", tun.mtu, "qlen", _KERNEL_QUEUE, "up")
        except RunError:
            self.close()
            raise

    def fileno(self) -> int:
        return self._device

    def read(self) -> bytes:
        return os.read(self._device, MAX_DATAGRAM)

    def write(self, datagram: bytes) -> None:
        os.write(self._device, datagram)

    def close(self) -> None:
        os.close(self._device)


def _open_tun(name: str) -> int:
    device = None
    try:
        device = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
        fcntl.ioctl(device, _TUNSETIFF, struct.pack("16sH22x", name.encode(), _IP_PACKETS_ONLY))
    except OSError as error:
        if device is not None:
            os.close(device)
        advice = "Give each user of one host its own name, and its own network namespace"
        if error.errno not in (errno.EBUSY, errno.EINVAL):
            advice = (
                f"Run as root; or have root run `ip tuntap add dev {name} mode tun user $USER`, "
                "set the interface up, and leave address out of the testbed file"
            )
        raise RunError(f"cannot open the interface {name}: {error.strerror}. {advice}") from None
    return device


def _ip(*words: object) -> None:
    program = shutil.which("ip") or shutil.which("ip", path="/usr/sbin:/sbin")
    if program is None:
        raise RunError("a TUN interface is set up with ip: sudo apt-get install iproute2")
    command = [str(word) for word in words]
    result = subprocess.run([program, *command], capture_output=True, text=True, errors="replace")
    if result.returncode:
        raise RunError(f"`ip {' '.join(command)}` failed: {result.stderr.strip()}")
