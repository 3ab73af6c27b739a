import pytest
from hypothesis import settings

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
