"""What each fault does, seen from where the ground or the vehicle would see it."""

import math
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimation.rotations import ZERO, angle_between, inverse, multiply, yaw_of
from host.errors import InputError
from onboard.camera.frames import AGE_UNIT
from radio import crtp
from sim.faults import MOMENTS, VOCABULARY, parse_fault
from sim.world import World
from tests.helpers import configure, finish, running

ROLES = ("active", "passive")
MOCAP_PARTS = [("mocap", ROLES), ("mocap.active", ROLES[:1]), ("mocap.passive", ROLES[1:])]
SPEED = 0.1


def steps(world, seconds):
    for _ in range(round(seconds * 500)):
        world.step()
        yield world.t


def carried(*settings):
    """Both move along x, with the passive vehicle half a metre above the other."""
    world = World(configure(*settings), 0)

    def carry():
        for airframe, height in zip(world.airframes.values(), (1.0, 1.5), strict=True):
            airframe.body.position = (SPEED * world.t, 0.5, height)

    world.physics.step = carry
    return world


def mocap_frames(*settings, seconds=1):
    world = carried(*settings)
    return [frame for t in steps(world, seconds) for frame in world.mocap.take_frames(t)]


def detections(*settings, seconds=1):
    """Rows of arrival time, sequence number, age, position and attitude."""
    world, rows = carried(*settings), []

    def receive(frame):
        sequence, ticks, *pose = struct.unpack_from("<BH7f", frame, 3)
        rows.append((world.t, sequence, ticks * AGE_UNIT, *pose))

    world.firmware["active"].core.receive_camera = receive
    list(steps(world, seconds))
    return np.array(rows)


def round_trips(role, *settings, seconds=1):
    """Of pings sent at 100 Hz."""
    world, trips = World(configure("sim.firmware=stock", *settings), 0), []
    for t in steps(world, seconds):
        if world.steps % 5 == 0:
            world.radios[role].send(crtp.ping(t))
        trips += [t - crtp.ping_time(echo) for echo in world.radios[role].receive()]
    return np.array(trips)


@pytest.fixture(scope="module")
def clean():
    return mocap_frames()


POSE_EFFECTS = {
    "off": lambda pose, _now, _frames: pose is None,
    "stuck": lambda pose, _now, frames: pose in frames[98:102],
    "delayed": lambda pose, _now, frames: pose == frames[-13],
    "nan": lambda pose, _now, _frames: all(map(math.isnan, pose)),
    "flipped": lambda pose, now, _frames: (
        pose[:3] == now[:3] and abs(yaw_of(multiply(inverse(now[3:]), pose[3:]))) > 3.13
    ),
}


@pytest.mark.parametrize("mode", POSE_EFFECTS)
@pytest.mark.parametrize(("part", "struck"), MOCAP_PARTS)
def test_a_pose_fault_strikes_only_its_bodies(clean, part, struck, mode):
    frames = mocap_frames(f"{part}:{mode}@start+0.5")
    assert frames[:98] == clean[:98]
    if (part, mode) == ("mocap", "off"):
        assert len(frames) == pytest.approx(100, abs=1)
        return
    for role in ROLES:
        pose, history = frames[-1].get(role), [frame[role] for frame in clean]
        assert POSE_EFFECTS[mode](pose, history[-1], history) if role in struck else pose == history[-1]


@pytest.mark.parametrize(("part", "struck"), MOCAP_PARTS)
def test_intermittent_mocap_loses_three_tenths_in_short_bursts(part, struck):
    world = carried("sim.firmware=stock", f"{part}:intermittent@start")
    frames = [(t, frame) for t in steps(world, 20) for frame in world.mocap.take_frames(t)]
    for role in ROLES:
        times = [t for t, frame in frames if role in frame]
        assert len(times) / 4000 == pytest.approx(0.7 if role in struck else 1, abs=0.04)
        assert max(np.diff(times)) < 0.11


def test_swapped_y_up_and_millimetres(clean):
    x, y, z = clean[-1]["active"][:3]
    assert mocap_frames("mocap:swapped@start")[-1] == dict(zip(ROLES[::-1], clean[-1].values(), strict=True))
    assert mocap_frames("mocap:y-up@start")[-1]["active"][:3] == (x, z, -y)
    assert mocap_frames("mocap:y-up@start") == mocap_frames("mocap.up_axis=y")
    combined = mocap_frames("mocap:millimetres@start", "mocap:y-up@start", "mocap:swapped@start")
    assert combined[-1]["passive"][:3] == (1000 * x, 1000 * z, -1000 * y)


def test_a_fault_ends_after_its_duration(clean):
    frames = mocap_frames("mocap.active:off@start+0.2/0.3")
    assert sum("active" not in frame for frame in frames) == pytest.approx(60, abs=2)
    assert frames[-1] == clean[-1]


def test_the_camera_misses_one_frame_in_ten_and_is_30_ms_late():
    rows = detections(seconds=10)
    assert len(rows) == pytest.approx(270, abs=15)
    assert rows[:, 2] == pytest.approx(0.03)
    assert rows[:, 3:6].mean(axis=0) == pytest.approx((0, 0, 0.465), abs=0.02)


def test_each_camera_fault():
    clean = detections()
    assert len(detections("camera:off@start")) == 0
    assert np.isnan(detections("camera:nan@start")[:, 3:6]).all()
    assert detections("camera:delayed@start")[:, 2] == pytest.approx(0.09)
    assert np.allclose(detections("camera:wrong@start")[:, 3:6] - clean[:, 3:6], (0.1, 0, 0), atol=1e-6)
    assert angle_between(detections("camera:flipped@start")[-1, 6:], clean[-1, 6:]) == pytest.approx(math.pi, abs=1e-3)
    stuck = detections("camera:stuck@start+0.5")[-10:]
    assert (len(set(stuck[:, 1])), len({tuple(row) for row in stuck[:, 3:]})) == (10, 1)
    assert len(detections("camera:intermittent@start", seconds=20)) / 540 == pytest.approx(0.7, abs=0.07)


def test_a_detection_that_waited_behind_a_late_one_gives_its_true_age():
    rows = detections("camera:delayed@start/0.5")
    assert rows[:, 0] - rows[:, 2] == pytest.approx((rows[:, 1] - 1) / 30, abs=0.0021)


@pytest.mark.parametrize(("role", "other"), [ROLES, ROLES[::-1]])
def test_each_radio_fault_strikes_only_its_link(role, other):
    assert len(round_trips(role, f"radio.{role}:off@start")) == 0
    assert round_trips(role, f"radio.{role}:delayed@start") == pytest.approx(0.13, abs=0.006)
    assert round_trips(other, f"radio.{role}:off@start") == pytest.approx(0.01, abs=0.0045)
    patchy = round_trips(role, f"radio.{role}:intermittent@start", seconds=10)
    assert 700 < len(patchy) < 870
    assert 0.08 < max(patchy) < 0.13


def test_an_outage_delays_two_stream_packets_and_every_request_and_keeps_their_order():
    world = World(configure("sim.firmware=stock", "radio.active:off@start/0.3"), 0)
    air, version, name = world.radios["active"], b"\xdd\x00", b"\xfd\x00"
    world.step()
    for packet in (*map(crtp.ping, (1, 2, 3)), version, crtp.ping(4), name, crtp.LEGACY_EMERGENCY_STOP):
        air.send(packet)
    assert not any(air.receive() for _ in steps(world, 0.29))
    replies = [packet for _ in steps(world, 0.1) for packet in air.receive() if packet[0] != crtp.CONSOLE]
    assert replies[:2] == [crtp.ping(1), crtp.ping(2)]
    assert [packet[0] for packet in replies[2:]] == [0xD1, 0xF1]
    assert world.firmware["active"].supervisor.stop_requested


@pytest.mark.parametrize(("role", "other"), [ROLES, ROLES[::-1]])
def test_a_low_battery_is_at_the_threshold_with_half_a_minute_left(role, other):
    world = World(configure(f"battery.{role}:low@start"), 0)
    world.step()
    battery, hovered = world.airframes[role].battery, 0.1
    battery.step(1, 0.1)
    assert battery.cell_volts == pytest.approx(3.3, abs=0.01)
    assert world.airframes[other].battery.cell_volts > 4
    while battery.thrust_share > 0:
        battery.step(1, 0.1)
        hovered += 0.1
    assert hovered == pytest.approx(30, abs=0.2)


def test_a_gust_pushes_both_sideways_for_half_a_second():
    def velocities(*faults):
        world = World(configure("sim.firmware=stock", *faults), 0)
        for airframe in world.airframes.values():
            airframe.body.position, airframe.body.velocity = (*airframe.body.position[:2], 20), ZERO
        list(steps(world, 0.7))
        return np.array([airframe.body.velocity[:2] for airframe in world.airframes.values()])

    assert np.hypot(*(velocities("wind:gust@start") - velocities()).T) == pytest.approx((0.5, 0.75), rel=0.1)


@pytest.mark.slow
def test_the_moments_of_a_flight_come_in_order_and_each_fires_its_fault():
    faults = [f"mocap.active:delayed@{moment}/0.01" for moment in MOMENTS]
    assert finish(running(*faults)).faults_fired == faults


def test_a_fault_can_be_injected_while_running_unless_its_time_has_passed():
    config, world = configure(), carried()
    list(steps(world, 1.004))
    with pytest.raises(InputError, match="passed"):
        world.inject(parse_fault("mocap:off@start/0.5", config, running=True))
    world.inject(parse_fault("mocap.active:off@now+0.1/0.2", config, running=True))
    lost = [t for t in steps(world, 1) for frame in world.mocap.take_frames(t) if "active" not in frame]
    assert (lost[0], lost[-1]) == pytest.approx((1.12, 1.32), abs=0.015)


@pytest.mark.parametrize(
    ("fault", "setting"),
    [
        ("camera:off@close", "sim.firmware=stock"),
        ("camera:off@close/0.02", "sim.firmware=app"),
        ("mocap:y-up@start", "mocap.up_axis=y"),
        ("mocap:off@now", "sim.firmware=app"),
    ],
)
def test_a_fault_that_these_settings_leave_idle_is_refused(fault, setting):
    with pytest.raises(InputError, match="fault"):
        parse_fault(fault, configure(setting))


@given(st.lists(st.sampled_from([*VOCABULARY, *MOMENTS, *VOCABULARY["mocap"], *":@+/.01 é"]), max_size=9))
def test_any_text_is_a_known_fault_or_an_input_error(words):
    try:
        fault = parse_fault("".join(words), configure())
    except InputError:
        return
    assert fault.mode in VOCABULARY[fault.part]


def test_the_same_seed_gives_the_same_flight():
    def flown(seed):
        flight = running("mocap:intermittent@airborne", "radio.active:intermittent@airborne", seed=seed)
        flight.run_for(6)
        return flight.world.truth_row()

    assert flown(1) == flown(1) != flown(2)
