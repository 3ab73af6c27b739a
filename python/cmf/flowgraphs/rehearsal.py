"""Every node in a process of its own, on the virtual USRP."""

from .simulation import Simulation as Rehearsal

__all__ = ["Rehearsal"]
