"""Whole networks as plain objects, on our simulated air or on yours. It needs no GNU Radio.

>>> cable = load_scenario("cable")
>>> records = []
>>> Network(cable.settings("m-cmf", rate=1), cable.air(snr_db=20), records.append).run(100)
>>> len(records) > 0
True
"""

from ..channel.air import Air
from ..channel.devices import RadioModel, radio_model
from ..channel.extension import Channel
from ..channel.noise import Interference
from ..channel.room import Link
from ..modem.transmitter import Burst
from .network import Medium, Network
from .scenario import Scenario
from .scenario_file import SCENARIOS, load_scenario

__all__ = [
    "SCENARIOS",
    "Air",
    "Burst",
    "Channel",
    "Interference",
    "Link",
    "Medium",
    "Network",
    "RadioModel",
    "Scenario",
    "load_scenario",
    "radio_model",
]
