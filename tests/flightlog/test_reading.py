from flightlog.reader import read_log


def test_a_log_gives_back_the_snapshots_and_the_config(flown):
    path, flight = flown
    log = read_log(path)
    assert log.snapshots == flight.snapshots
    assert log.config == flight.station.flight.config
    assert log.simulated
    assert not log.truncated
    assert {"cfdock", "cflib", "active.firmware", "active.app", "passive.firmware"} <= log.versions.keys()


def test_every_pose_and_packet_is_in_it(flown):
    path, flight = flown
    log, duration = read_log(path), flight.world.t
    assert len(log.active.poses) > 195 * duration
    assert len(log.passive.telemetry) > 98 * duration
    assert len(log.active.estimates) > 49 * duration
    assert log.passive.poses[-1] == flight.station.flight.passive.body.track
    assert log.active.detections
    assert max(setpoint.position[2] for setpoint in log.passive.setpoints) > 1.5
    assert [command.name for command in log.commands] == ["run"]
