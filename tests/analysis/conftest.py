import itertools
import time

import pytest


@pytest.fixture
def clock(monkeypatch):
    """Each look at the clock takes a second."""
    ticks = itertools.count()
    monkeypatch.setattr(time, "perf_counter", lambda: float(next(ticks)))
    return time.perf_counter
