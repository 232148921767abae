import threading

import psutil
import pytest


@pytest.fixture(autouse=True)
def nothing_is_left_running():
    before = set(threading.enumerate()), set(psutil.Process().children())
    yield
    assert set(threading.enumerate()) <= before[0]
    assert set(psutil.Process().children()) <= before[1]
