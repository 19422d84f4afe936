import dask
import pytest
from dask.sizeof import sizeof


@pytest.fixture(autouse=True)
def in_this_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture
def passes(monkeypatch):
    """The bytes that the driver received from each pass."""
    received, compute = [], dask.compute

    def measured(*tasks):
        answers = compute(*tasks)
        received.append(sizeof(answers))
        return answers

    monkeypatch.setattr(dask, "compute", measured)
    return received
