import numpy as np
import pytest
from gnuradio.cmf import lattice


@pytest.fixture(
    params=[(rate, length) for length in lattice.LENGTHS for rate in lattice.RATES],
    ids=lambda name: "{}-{}".format(*name),
    scope="session",
)
def code(request):
    return lattice.LatticeCode(*request.param)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def uplink(rng):
    """Sends two random messages with gains g, and returns y, the messages and the dithers."""

    def send(code, g):
        messages = np.array([code.random_message(rng), code.random_message(rng)])
        round = int(rng.integers(2**40))
        dithers = code.dither(0, round), code.dither(1, round)
        x = np.stack(list(map(code.encode, messages, dithers)), axis=1)
        noise = rng.normal(scale=np.sqrt(0.5), size=2 * code.n).view(complex)
        return (x * g).sum(axis=1) + noise, messages, dithers

    return send
