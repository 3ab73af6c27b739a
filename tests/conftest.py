import contextlib
import resource
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="run every test, and at its full size")


def pytest_runtest_setup(item):
    if item.get_closest_marker("full") and not item.config.getoption("full"):
        pytest.skip("runs with --full")


@pytest.fixture(scope="session")
def size(pytestconfig):
    """Picks how much work a long test does. What it asserts is the same for both."""
    return lambda quick, full: full if pytestconfig.getoption("full") else quick


@pytest.fixture(scope="session")
def version_1():
    """Files as the first release wrote them. They must always open, so never edit them."""
    return Path(__file__).with_name("version_1")


@pytest.fixture(scope="session")
def absurd():
    """JSON values of every type, and of every size."""
    extremes = [-1, 2**63, 10**99, 10**400, 1e308, 0.5, "", "header", "end", "user", "relay"]
    atoms = (
        st.sampled_from(extremes)
        | st.none()
        | st.booleans()
        | st.integers()
        | st.floats()
        | st.text(max_size=5)
    )
    return st.recursive(
        atoms,
        lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner),
        max_leaves=5,
    )


@pytest.fixture
def disk_with_room_for():
    """Within it, a file takes so many bytes and then refuses more, as on a full disk."""

    @contextlib.contextmanager
    def limit(size):
        before = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)

    return limit
