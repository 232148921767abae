import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_is_heard():
    """A shell starts its background jobs with Ctrl-C ignored, and the tests that send one need it to arrive."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture(scope="session")
def instances():
    """The folder of public instances; tests that need it are skipped where it is absent."""
    folder = Path(os.environ.get("DWCORE_INSTANCES", Path(__file__).parents[2] / "shared" / "instances"))
    if not folder.is_dir():
        pytest.skip("the public instances are not here")
    return folder
