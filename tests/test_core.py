import math

import pytest
from _cfdock_core import ffi, lib
from hypothesis import given
from hypothesis import strategies as st

from estimation.filter_settings import FilterSettings
from estimation.records import FlightPlan
from estimation.rotations import IDENTITY, ZERO, angle_between
from missions.trim import downwash_force
from onboard.camera.frames import encode_detection
from onboard.flight_core import FlightCore, Setpoint, protocol_version
from radio import app_packets
from radio.app_packets import Result
from radio.app_settings import ALL_SETTINGS, app_settings
from tests.helpers import configure, quaternions, reach, running, vectors

CONFIG = configure("downwash.gaps=[0.1, 0.3]", "downwash.radii=[0, 0.2, 0.5]", "downwash.force=[[1,0.5,0],[0.6,0.4,0]]")
SETTINGS = app_settings(CONFIG, CONFIG.active, FlightPlan((0, 0, 0.06), 0, (1.0, -2.0)), 0.1)
HOVER = Setpoint((0, 0, 1), ZERO, ZERO, 0, 0)
PAIR = (0.985, (6.7e-3, 6.7e-3, 1e-2))


def replies(core):
    return [b"\xd2" + packet for packet in iter(core.next_packet, None)]


def command(core, request, sequence=1):
    core.receive(request.packet(sequence)[1:])
    (ack,) = [packet for packet in replies(core) if packet[1] == app_packets.ACK]
    assert ack[2] == sequence
    return Result(ack[3])


def configured():
    core = FlightCore()
    assert {command(core, piece, i) for i, piece in enumerate(app_packets.upload(SETTINGS))} == {Result.ACCEPTED}
    return core


def hover(core, accelerometer_z=9.81, time_ms=0):
    return core.step(time_ms, (0, 0, accelerometer_z), ZERO, (0, 0, 1), ZERO, IDENTITY, HOVER, 0, 0)


def floats(value):
    return [getattr(value, name) for name in "xyzw" if hasattr(value, name)] or value


def test_the_uploaded_settings_land_in_the_right_fields():
    core = configured()
    settings, airframe = core.state.settings, core.state.settings.airframe
    assert protocol_version() == app_packets.VERSION
    assert 4 * len(SETTINGS) == ffi.offsetof("dock_settings_t", "trim")
    assert ffi.sizeof("dock_settings_t") == 4 * ALL_SETTINGS
    assert [airframe.body.mass, *floats(airframe.body.inertia)] == pytest.approx([0.825, 5.5e-3, 5.5e-3, 9.9e-3])
    for name in ("arm", "max_thrust", "motor_lag", "yaw_torque_per_thrust"):
        assert getattr(airframe, name) == pytest.approx(getattr(CONFIG.active, name))
    for name, value in CONFIG.active.control:
        assert getattr(airframe, name) == pytest.approx(value)
    assert (settings.escape.x, settings.escape.y, settings.escape.is_upper) == (1, -2, 0)
    for name, value in FilterSettings.from_config(CONFIG)._asdict().items():
        assert floats(getattr(settings.filter, name)) == pytest.approx(value)


def test_it_does_not_fly_until_whole_settings_are_committed():
    core, (first, *rest) = FlightCore(), app_packets.upload(SETTINGS)
    assert command(core, app_packets.mode(None, *PAIR, False)) is Result.NOT_CONFIGURED
    assert [command(core, piece, i) for i, piece in enumerate(rest)][-1] is Result.MALFORMED
    assert hover(core).motors == (0, 0, 0, 0)
    core = configured()
    assert min(hover(core).motors) > 0.3
    assert command(core, first) is Result.IN_FLIGHT


def test_hover_thrust_is_the_weight_in_newtons():
    core = configured()
    motors = [hover(core).motors for _ in range(70)][-1]
    assert sum(motors) * CONFIG.active.max_thrust == pytest.approx(0.825 * 9.81, rel=0.01)


@given(st.floats(0, 1), st.floats(-0.05, 1))
def test_the_downwash_map_is_the_configs_table(offset, gap):
    core = configured()
    force = lib.dock_downwash_force(ffi.addressof(core.state.settings, "downwash"), (0, offset, -gap - 0.09))
    assert force == pytest.approx(downwash_force(CONFIG.downwash, offset, gap), abs=1e-5)


def test_one_packet_changes_mass_and_inertia_and_a_refused_one_changes_neither():
    core = configured()
    assert command(core, app_packets.mode((0, 0, 1), *PAIR, False)) is Result.NOT_SETTLED
    assert command(core, app_packets.mode(None, math.nan, PAIR[1], False), 2) is Result.MALFORMED
    assert command(core, app_packets.AppCommand(0x24, bytes(23)), 3) is Result.WRONG_VERSION
    assert core.state.body.mass == pytest.approx(0.825)
    for _ in range(2):
        assert command(core, app_packets.mode(None, *PAIR, False), 4) is Result.ACCEPTED
        assert (core.state.body.mass, core.state.body.inertia.x) == pytest.approx((0.985, 6.7e-3))


def test_the_pairs_mass_waits_for_the_legs_to_land():
    core = configured()
    command(core, app_packets.mode(None, *PAIR, True))
    for _ in range(500):
        hover(core)
    assert core.state.body.mass == pytest.approx(0.825)
    hover(core, accelerometer_z=-80)
    assert core.state.body.mass == pytest.approx(0.985)


def test_a_repeated_command_does_not_undo_what_the_vehicle_has_since_decided():
    flight = reach(running(), "climb")
    core = flight.world.firmware["active"].core
    onboard = app_packets.mode((0, 0, 1.6), 0.825, CONFIG.active.inertia, False)
    assert command(core, onboard, 200) is Result.ACCEPTED
    core.state.onboard = False
    assert command(core, onboard, 200) is Result.ACCEPTED
    assert not core.onboard


def test_in_onboard_mode_no_mocap_value_reaches_the_motors():
    flight = reach(running(), "climb")
    flight.run_for(2)
    outputs = []
    for stock in (((0, 0, 1), ZERO, IDENTITY), ((5, -3, 2), (1, 1, 1), (0.6, 0, 0, 0.8))):
        twin = FlightCore()
        twin.state[0] = flight.world.firmware["active"].core.state[0]
        twin.state.neighbour.position = stock[0]
        outputs.append([twin.step(0, (0, 0, 9.81), ZERO, *stock, HOVER, 0, 0).motors for _ in range(20)])
        assert twin.onboard
    assert outputs[0] == outputs[1]


@given(quaternions, vectors(30), st.integers(0, 200))
def test_the_relay_reaches_the_filter_with_its_age_across_the_clocks_wrap(attitude, position, age_ms):
    core = configured()
    hover(core, time_ms=65536 + 50)
    core.receive(app_packets.relay(65536 + 50 - age_ms, attitude, position, 1.0)[1:])
    assert angle_between(floats(core.state.filter.now.passive_attitude), attitude) < 2e-3
    assert floats(core.state.neighbour.position) == pytest.approx(position, abs=1e-3)
    assert core.state.filter.passive_age == pytest.approx(age_ms / 1000, abs=1e-6)


@given(vectors(3), quaternions)
def test_the_estimate_packet_decodes_to_what_the_core_holds(position, attitude):
    core = configured()
    hover(core, time_ms=1234)
    estimate = core.state.estimate
    estimate.position, estimate.attitude, estimate.position_sigma = position, attitude, (0.002, 0.02, 0.2)
    estimate.marker_age = 0.05
    status, packet = replies(core)
    decoded = app_packets.decode_estimate(packet, 0)
    assert app_packets.stamp_ms(packet) == 1234
    assert decoded.position == pytest.approx(position, abs=1e-4)
    assert angle_between(decoded.attitude, attitude) < 1e-3
    assert decoded.position_sigma == pytest.approx((0.002, 0.02, 0.2), rel=0.06)
    assert app_packets.decode_status(status, 0).mass == pytest.approx(0.825)


@given(st.lists(st.tuples(st.sampled_from([0x11, 0x12, 0x13, 0x14, 0xFF]), st.binary(max_size=35)), max_size=20))
def test_no_packet_upsets_a_flying_vehicle(packets):
    core = configured()
    hover(core)
    for kind, body in packets:
        core.receive(bytes([kind]) + body)
        assert all(0.09 < motor <= 1 for motor in hover(core).motors)


@given(st.binary(max_size=80), st.integers(0, 35))
def test_the_camera_decoder_finds_the_frame_after_noise_and_a_cut_one(noise, cut):
    frame = encode_detection(7, 0.03, (0.25, -0.5, 1.0), (1, 0, 0, 0))
    other = encode_detection(6, 0.01, (1, 2, 3), (0, 1, 0, 0))
    camera, detection = ffi.new("dock_camera_t *"), ffi.new("dock_detection_t *")
    found = [lib.dock_camera_feed(camera, byte, detection) for byte in noise + other[:cut] + frame]
    assert (sum(found), found[-1]) == (1, True)
    assert [*floats(detection.position), detection.age] == pytest.approx([0.25, -0.5, 1.0, 0.03])
