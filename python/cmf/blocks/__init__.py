"""GNU Radio blocks. Each one unpacks a PDU, calls plain Python, and publishes the answer."""

from ..installation import check_gnuradio

check_gnuradio()
