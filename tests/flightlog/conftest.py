import pytest

from tests.flightlog.recording import recording


@pytest.fixture(scope="session")
def flown(tmp_path_factory):
    """One whole mission: the path of its log, and the flight itself."""
    path = tmp_path_factory.mktemp("flown") / "mission.mcap"
    with recording(path) as flight:
        flight.fly(120)
    return path, flight
