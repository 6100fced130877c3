import os

import pytest
from hypothesis import settings

os.environ["QT_QPA_PLATFORM"] = "offscreen"
# The workers already fill the cores, and idle BLAS threads spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


@pytest.fixture(autouse=True)
def _own_control_sockets(tmp_path_factory, monkeypatch):
    """So that no test's abort or kill can reach a station that is really flying."""
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path_factory.mktemp("run")))


@pytest.fixture(autouse=True, scope="session")
def _own_data_folder(tmp_path_factory):
    """So that no test's flight is recorded among the user's own."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_DATA_HOME", str(tmp_path_factory.mktemp("data")))
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def flown(tmp_path_factory):
    """One whole mission, shared by all that only read it: the path of its log, and the flight itself."""
    # Imported here, since NumPy must load after its thread count is set.
    from tests.flightlog.recording import recording

    path = tmp_path_factory.mktemp("flown") / "mission.mcap"
    with recording(path) as flight:
        flight.fly(120)
    return path, flight


def pytest_addoption(parser):
    # An option of its own, since a second -m would replace the user's.
    parser.addoption("--realtime", choices=["only", "skip"], help="select by the realtime marker, as well as by -m")


def pytest_collection_modifyitems(config, items):
    """Realtime tests go first: they are long and mostly wait, so the other workers get on meanwhile."""
    realtime, others = [], []
    for item in items:
        (realtime if item.get_closest_marker("realtime") else others).append(item)
    choices = {"only": (realtime, others), "skip": (others, realtime), None: (realtime + others, [])}
    items[:], dropped = choices[config.getoption("realtime")]
    config.hook.pytest_deselected(items=dropped)
