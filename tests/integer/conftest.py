import pytest

from socpcli.integer import relaxations, stages


@pytest.fixture(params=["dspe-tree", "conic-tree", "outer-approximation"])
def engine(request, monkeypatch):
    """Each must do the whole search, where the structure would choose another."""
    if request.param == "conic-tree":
        monkeypatch.setattr(relaxations, "MOST_VARIABLES", 0)
    if request.param == "outer-approximation":
        for name, value in (("FIRST_TREE", 1e-9), ("DIVE", 0), ("MOSTLY_LINEAR", 0)):
            monkeypatch.setattr(stages, name, value)
    return request.param
