"""Whole users and relays as plain objects, wired as the blocks are in a flowgraph."""

from dataclasses import dataclass

from .computer import Computer
from .decoder import UserDecoder
from .encoder import UserEncoder
from .messages import Broadcast, Codeword, Downlink, Flag, Uplink
from .race import Selector


@dataclass
class User:
    encoder: UserEncoder
    decoder: UserDecoder

    def exchange(self, downlink: Downlink) -> Codeword:
        codeword = self.encoder.encode(self.decoder.decode(downlink))
        self.decoder.remember(codeword)
        return codeword


@dataclass
class Relay:
    computer: Computer
    selector: Selector

    def contend(self, uplink: Uplink) -> Flag:
        answer = self.selector.offer(self.computer.compute(uplink))
        return answer if isinstance(answer, Flag) else Flag(uplink.round)

    def resolve(self, heard: Flag) -> Broadcast:
        return self.selector.resolve(heard)

    def forward(self, uplink: Uplink) -> Broadcast:
        answer = self.selector.offer(self.computer.compute(uplink))
        return answer if isinstance(answer, Broadcast) else Broadcast(uplink.round)
