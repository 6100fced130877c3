"""What labs report going wrong, each in a lock-step flight that is judged by the truth."""

import math
from collections import deque

import pytest

from estimation.rotations import from_yaw, sideways, sub, yaw_of
from missions.snapshot import Command, Nudge, Outcome, Phase
from missions.status import take_snapshot
from radio import crtp
from radio.link import Tables
from sim import air_link, camera
from sim.lockstep import Lockstep
from tests.helpers import configure, distort_mocap, finish, mirrored, reach, running, slow, turned

FIRMWARES = pytest.mark.parametrize("firmware", [slow("sim.firmware=app"), "sim.firmware=stock"])


def assert_landed(run, cause):
    assert (run.outcome, run.crashed, run.landed) == (Outcome.ABORTED, [], True), run
    assert cause in run.reason


def face(flight, **headings):
    for role, heading in headings.items():
        flight.world.airframes[role].body.attitude = from_yaw(heading)
    return flight


def sent_to(flight, role):
    """Collects what leaves for a vehicle from now on."""
    packets, air = [], flight.world.radios[role]
    send = air.send
    air.send = lambda packet: (packets.append(packet), send(packet))
    return packets


def alerts_until_the_end(flight):
    names = set()
    flight.run_until(lambda: names.update(alert.name for alert in flight.mission.alerts), 300)
    return names


def edit_tables(flight, role, edit):
    flight.tick()
    link = flight.links[role]
    link.tables = edit(link.tables)


@FIRMWARES
@pytest.mark.parametrize("distortion", [mirrored(0), mirrored(1), turned("active", 1.57), turned("passive", -1.57)])
def test_a_mirrored_axis_or_a_turned_body_is_caught_at_lift_off_if_the_hand_check_was_skipped(firmware, distortion):
    flight = running(firmware)
    distort_mocap(flight, distortion)
    assert_landed(finish(flight), "rigid body is turned or an axis is mirrored")
    assert "airborne" not in flight.world.score.moments


@pytest.mark.slow
def test_a_y_up_stream_is_refused_by_name_and_flies_once_that_is_set():
    assert "has y up (mocap.up_axis is z)" in finish(running("mocap:y-up@start")).reason
    assert finish(running("mocap.up_axis=y")).failure is None


@pytest.mark.slow
@FIRMWARES
@pytest.mark.parametrize(("active", "passive"), [(math.pi, math.pi / 2), (3.0, -3.0), (-1.5, 1.47)])
def test_any_headings_are_held_at_take_off_and_matched_the_short_way(firmware, active, passive):
    flight = reach(face(running(firmware), active=active, passive=passive), "approach")
    body, turning = flight.world.physics.passive.body, []
    assert abs(math.remainder(yaw_of(body.attitude) - passive, math.tau)) < 0.1
    flight.run_until(lambda: turning.append(body.rate[2] / 100) or flight.station.flight.phase is Phase.CLIMB)
    assert sum(turning) == pytest.approx(math.remainder(active - passive, math.tau), abs=0.15)
    assert finish(flight).failure is None


@pytest.mark.slow
@pytest.mark.parametrize("firmware", ["sim.firmware=app", "sim.firmware=stock"])
def test_position_only_tracking_needs_a_stated_heading_and_warns_of_long_hovers(firmware):
    def fly(*settings):
        flight = face(running(firmware, *settings), active=math.pi / 2, passive=math.pi)
        distort_mocap(flight, lambda name, pose: (*pose[:3], *[math.nan] * 4))
        return flight

    refused = finish(fly())
    assert (refused.outcome, "set active.heading" in refused.reason) == (Outcome.REFUSED, True)
    flight = fly("active.heading=1.5708", "passive.heading=3.1416", "mission.docked_time=8")
    packets = sent_to(flight, "passive")
    assert "heading unchecked" in alerts_until_the_end(flight)
    assert finish(flight).failure is None
    assert {packet[0] for packet in packets} & {crtp.POSITION, crtp.LOCALIZATION} == {crtp.POSITION}


@pytest.mark.parametrize("error", [0.9, 1.57])
def test_a_wrongly_stated_heading_is_caught_at_lift_off_and_named(error):
    flight = face(running(f"active.heading={error}", "passive.heading=0", seed=42), active=0.0, passive=0.0)
    assert_landed(finish(flight), "does not point as active.heading says")


@pytest.mark.parametrize(("firmware", "angle", "seed"), [("app", -1.0, 43), slow("stock", 0.8, 42)])
def test_a_vehicle_that_starts_to_spiral_is_kept_low_until_it_can_be_stopped(firmware, angle, seed):
    flight = face(running(f"sim.firmware={firmware}", seed=seed), active=0.0, passive=0.0)
    distort_mocap(flight, turned("active", angle))
    assert_landed(finish(flight), "rigid body is turned")
    assert "airborne" not in flight.world.score.moments


def test_firmware_from_before_2025_02_is_refused_by_name_but_can_be_killed():
    flight = running()
    edit_tables(flight, "active", lambda tables: Tables(8, tables.log_ids, tables.params))
    run = finish(flight)
    assert (run.outcome, run.motors_turned, "is 2024.10, which is too old" in run.reason) == (
        Outcome.REFUSED,
        False,
        True,
    )
    air = flight.world.radios["active"]
    send = air.send
    air.send = lambda packet: packet[0] == crtp.SUPERVISOR or send(packet)
    flight.station_alive = True
    flight.mission.command(Command.KILL)
    flight.run_for(0.3)
    assert flight.world.firmware["active"].supervisor.info & 64


def test_each_vehicle_lists_what_its_build_lacks_and_modes_that_need_the_app_are_off():
    flight = running("sim.firmware=stock")
    for role, name in (("active", "motor.m3"), ("passive", "pm.vbat")):
        edit_tables(
            flight, role, lambda t, name=name: Tables(12, {k: v for k, v in t.log_ids.items() if k != name}, t.params)
        )
    reason = finish(flight).reason
    assert "active firmware: its firmware lacks motor.m3" in reason
    assert "passive firmware: its firmware lacks pm.vbat" in reason
    stock = reach(running("sim.firmware=stock"), "climb")
    assert stock.mission.obstacle(Command.ONBOARD) == "the active vehicle has no app"


@pytest.mark.parametrize(("frames", "flies_on"), [slow(1, True), (200, False)])
def test_a_flip_is_never_forwarded_and_a_lasting_one_aborts(frames, flies_on):
    flight, flips = reach(running(), "approach"), iter(range(frames, 0, -1))
    flip = turned("passive", math.pi)
    distort_mocap(flight, lambda name, pose: flip(name, pose) if name == "passive" and next(flips, 0) else pose)
    estimator, body, errors = flight.world.firmware["passive"].estimator, flight.world.physics.passive.body, []
    flight.run_until(
        lambda: errors.append(math.remainder(yaw_of(estimator.attitude) - yaw_of(body.attitude), math.tau)), 2
    )
    assert max(map(abs, errors)) < 0.1
    run = finish(flight)
    assert (run.outcome is Outcome.COMPLETED, run.crashed) == (flies_on, [])


@pytest.mark.slow
def test_a_quaternion_that_changes_sign_is_no_fault():
    flight = running()
    distort_mocap(
        flight, lambda name, pose: (*pose[:3], *(part * (-1) ** (flight.world.steps // 7) for part in pose[3:]))
    )
    assert alerts_until_the_end(flight) == set()
    assert finish(flight).failure is None


def test_a_name_in_another_case_is_refused_with_the_names_seen():
    flight = running("active.body=cf1")
    flight.world.mocap.names = ("CF1", "passive")
    run = finish(flight)
    assert ("no body 'cf1' (it has: 'CF1', 'passive')" in run.reason, run.motors_turned) == (True, False)


@pytest.mark.parametrize("mode", [slow("off"), slow("stuck"), "nan"])
def test_an_old_or_nan_pose_is_never_sent(mode):
    flight = running(f"mocap.passive:{mode}@stacked/0.3")
    flight.run_until(lambda: flight.world.schedule.fired)
    flight.run_for(0.03)
    hidden, seen = sent_to(flight, "passive"), sent_to(flight, "active")
    flight.run_for(0.25)
    assert not any(packet[0] in (crtp.POSITION, crtp.LOCALIZATION) for packet in hidden)
    assert sum(packet[0] == crtp.LOCALIZATION for packet in seen) >= 24
    assert finish(flight).failure is None


@pytest.mark.slow
def test_markers_that_fade_under_the_upper_vehicle_stop_the_final_approach():
    flight = running("mission.retries=0", "safety.wake_time=10")
    physics = flight.world.physics

    def fading(name, pose):
        covered = name == "active" and physics.gap < 0.35 and "stacked" in flight.world.score.moments
        return None if covered and flight.world.steps % 25 > 2 else pose

    distort_mocap(flight, fading)
    run = finish(flight)
    assert (run.docked, run.crashed, run.landed) == (False, [], True)


@FIRMWARES
def test_hidden_while_docked_the_pair_waits_for_a_pose_before_undocking(firmware):
    flight = running(firmware, "mocap.passive:off@docked/4.5")
    assert "hidden while docked" in alerts_until_the_end(flight)
    moments = flight.world.score.moments
    assert (finish(flight).failure, moments["undocked"] > moments["docked"] + 4.5) == (None, True)


@pytest.mark.parametrize(("firmware", "force"), [("sim.firmware=app", 5.0), slow("sim.firmware=stock", 3.0)])
def test_a_wake_that_grows_far_past_the_map_ends_with_paths_that_never_cross(firmware, force):
    flight = reach(running(firmware, "mission.retries=0", "safety.wake_time=10"), "climb")
    physics, passes = flight.world.physics, []

    def strengthen():
        physics.wake_force = min(physics.wake_force + 0.01, force)
        if abs(physics.gap + physics.spacing) < 0.15:
            passes.append(sideways(sub(physics.active.body.position, physics.passive.body.position)))

    flight.run_until(strengthen, 100)
    run = finish(flight)
    assert (run.crashed, run.landed) == ([], True)
    assert (run.docked, "wake" in run.reason) == (False, True)
    assert min(passes) > flight.station.flight.clearance


def test_lasting_saturation_under_the_pairs_weight_aborts():
    flight = reach(running(), "docked")
    flight.run_for(0.5)
    physics, battery = flight.world.physics, flight.world.physics.active.battery
    step = battery.step

    def weak(load, dt):
        step(load, dt)
        battery.thrust_share = physics.pair.body.mass * 9.81 / 4 / min(physics.active.strengths) * 1.005

    battery.step = weak
    run = finish(flight)
    assert (run.outcome, run.landed) == (Outcome.ABORTED, True)
    assert "full throttle" in run.reason


@pytest.mark.parametrize("offset", [slow(0.5), math.nan])
def test_a_stock_estimate_that_never_agrees_is_refused_at_a_deadline(offset):
    flight = running()
    estimator = flight.world.firmware["passive"].estimator
    fuse = estimator.fuse
    estimator.fuse = lambda position, attitude: fuse((position[0] + offset, *position[1:]), attitude)
    run = finish(flight)
    assert (run.outcome, run.motors_turned, run.sim_seconds < 15) == (Outcome.REFUSED, False, True)
    assert "passive estimator: its estimate is" in run.reason


@FIRMWARES
def test_an_estimator_that_resets_in_flight_aborts_and_its_console_is_shown(firmware):
    flight = reach(running(firmware), "approach")
    flight.world.firmware["active"].estimator.velocity = (20.0, 0.0, 0.0)
    assert_landed(finish(flight), "reset its estimator")
    assert any(event.kind == "console" and "resetting" in event.text for event in flight.station.flight.events)


@pytest.mark.parametrize(("delay", "docks"), [slow(0.02, True), slow(0.09, False), (0.15, False)])
def test_late_poses_in_bursts_are_measured_and_forbid_the_dock(delay, docks):
    flight, waiting, delays = running(), deque(), []
    take = flight.world.mocap.take_frames

    def late_and_bunched(t):
        waiting.extend((t + delay - 0.005, frame) for frame in take(t))
        due = (
            [waiting.popleft()[1] for _ in range(sum(at <= t for at, _ in waiting))]
            if flight.world.steps % 8 == 0
            else []
        )
        return due[-1:]

    flight.world.mocap.take_frames = late_and_bunched
    while not flight.mission.outcome:
        flight.run_for(0.5)
        snapshot = take_snapshot(flight.mission)
        delays += [snapshot.active.pose_delay, snapshot.passive.pose_delay]
    run = finish(flight)
    assert (run.docked, run.crashed) == (docks, [])
    measured = sorted(filter(lambda value: value is not None, delays))
    assert docks or measured[len(measured) // 2] == pytest.approx(delay, abs=0.041)


@pytest.mark.parametrize(
    ("firmware", "capacity", "outcome"),
    [("stock", 130, "completed"), ("stock", 80, "refused"), ("app", 200, "refused"), slow("app", 320, "completed")],
)
def test_streams_are_thinned_to_a_slow_link_or_the_flight_is_refused(monkeypatch, firmware, capacity, outcome):
    monkeypatch.setattr(air_link, "_SLOT", 1 / capacity)
    flight = running(f"sim.firmware={firmware}")
    for link in flight.links.values():
        link.capacity, link.outbox.take = capacity, blocking(link.outbox.take, 1 / capacity)
    alerts = alerts_until_the_end(flight)
    run = finish(flight)
    assert (run.outcome, run.crashed) == (outcome, []), run.reason
    assert ("streams thinned" in alerts) == (capacity == 130)
    assert outcome == "completed" or f"carries {capacity} packets/s of" in run.reason


def blocking(take, period):
    """As a dongle takes packets: one for each transfer."""
    free_at = [0.0]

    def take_one(now):
        packet = take(now) if now >= free_at[0] else None
        if packet:
            free_at[0] = max(free_at[0], now - 0.002) + period
        return packet

    return take_one


@pytest.mark.slow
def test_a_link_that_slows_in_flight_sheds_telemetry_and_recovers():
    flight = reach(running("sim.firmware=stock", "mission.docked_time=8"), "docked")
    report = flight.station.flight.passive.report
    for capacity, rate in ((140, 80), (400, 130)):
        flight.links["passive"].capacity = capacity
        flight.run_for(3)
        assert report.downlink_rate == pytest.approx(rate, abs=3)
    assert finish(flight).failure is None


@pytest.mark.parametrize("watchdog", [False, True])
def test_with_the_station_gone_the_app_lands_unless_the_stop_watchdog_cuts_it(watchdog):
    flight = reach(running(f"radio.stop_watchdog={watchdog}"), "climb")
    flight.station_alive = False
    flight.run_for(8)
    assert [bool(airframe.crash) for airframe in flight.world.airframes.values()] == [watchdog] * 2


def test_kill_gets_through_a_full_queue_and_heavy_loss_while_the_other_link_is_dead():
    flight = running("radio.active:off@stacked", "radio.passive:intermittent@stacked")
    flight.run_until(lambda: flight.world.schedule.fired)
    outbox = flight.links["passive"].outbox
    for stream in range(500):
        outbox.put(f"filler {stream}", crtp.ping(0))
    packets = sent_to(flight, "passive")
    flight.mission.command(Command.KILL)
    flight.run_for(0.3)
    assert packets[0] == crtp.EMERGENCY_STOP
    assert flight.world.firmware["passive"].supervisor.info & 64


@pytest.mark.slow
@pytest.mark.parametrize("auto_arm", [False, True])
def test_docked_past_every_timer_it_undocks_and_then_flies_again_without_a_reboot(auto_arm):
    settings = (f"sim.auto_arm={auto_arm}", "mission.docked_time=36")
    first = running(*settings)
    first.run_for(0.01)
    assert finish(first).failure is None
    second = Lockstep(configure(settings[0]), 0)
    second.world = first.world
    second.world.score.moments.pop("undocked")
    for role, link in second.links.items():
        link._firmware = first.world.firmware[role]
    second.fly(100)
    assert (second.mission.outcome, finish(second).failure) == (Outcome.COMPLETED, None), second.mission.reason


def test_a_vehicle_that_will_not_arm_is_never_released():
    flight = reach(running(), "docked")
    flight.run_for(1)
    flight.world.firmware["passive"].supervisor.request_arming = lambda wanted: False
    run = finish(flight)
    assert_landed(run, "passive vehicle did not arm")
    assert not run.undocked


@pytest.mark.parametrize(("flag", "cause"), [("crashed", "tumbled"), slow("stop_requested", "locked, reboot needed")])
def test_a_passive_vehicle_upset_by_the_contact_is_landed_aboard_and_never_restarted(flag, cause):
    flight = reach(running(), "docked")
    flight.run_for(0.5)
    setattr(flight.world.firmware["passive"].supervisor, flag, True)
    packets = sent_to(flight, "passive")
    run = finish(flight)
    assert_landed(run, cause)
    assert (run.undocked, crtp.ARM in packets) == (False, False)


@pytest.mark.slow
@pytest.mark.parametrize("last", [Command.ONBOARD, Command.MOCAP])
def test_switching_back_and_forth_moves_nothing_and_abort_works_from_each_mode(last):
    flight = Lockstep(configure(), 0)
    mission, body = flight.mission, flight.world.physics.active.body
    for command in (Command.TAKE_OFF, Command.APPROACH, *[Command.ONBOARD, Command.MOCAP] * 2):
        assert flight.run_until(lambda command=command: mission.obstacle(command) is None, 30)
        mission.command(command)
        flight.run_for(0.3)
    mission.command(Nudge((0.0, 0.0, 0.0)) if last is Command.MOCAP else last)
    flight.run_for(1)
    assert (take_snapshot(mission).mode, math.dist(body.position, flight.station.flight.active.guide.goal) < 0.08) == (
        last.value,
        True,
    )
    mission.command(Command.ABORT)
    assert_landed(finish(flight), "operator")


@pytest.mark.slow
def test_slow_late_vision_is_used_at_its_capture_time_and_a_frozen_picture_backs_off(monkeypatch):
    monkeypatch.setattr(camera, "PERIOD", 1 / 8)
    monkeypatch.setattr(camera, "_LATENCY", 0.12)
    flight = running("camera:stuck@close+0.9", "mission.retries=0", "mission.veto=false")
    assert flight.run_until(lambda: flight.world.schedule.fired, 60), flight.mission.reason
    assert flight.world.score.estimate_error_max < 0.08
    run = finish(flight)
    assert_landed(run, "gave up after 1 attempts")
    assert run.miss is None


@pytest.mark.slow
def test_the_log_clock_wraps_in_mid_climb_and_nothing_notices():
    flight = running()
    for firmware in flight.world.firmware.values():
        firmware._boot((1 << 24) - 11_000)
    assert alerts_until_the_end(flight) == set()
    assert finish(flight).failure is None


def surveying_close_up():
    flight = running("mission.plan=survey", "sim.firmware=stock")
    state = flight.station.flight
    assert flight.run_until(lambda: "weaving" in state.doing and state.active.guide.goal[2] > state.hover_z + 0.1, 200)
    return flight


@pytest.mark.slow
def test_a_survey_stops_closing_in_while_a_failsafe_holds():
    flight = surveying_close_up()
    guide = flight.station.flight.active.guide
    distort_mocap(flight, lambda name, pose: None if name == "passive" and flight.world.steps % 25 > 2 else pose)
    assert flight.run_until(lambda: flight.station.flight.hold, 2)
    flight.run_for(0.8)
    assert (flight.station.flight.hold, guide.to_go > 0.05, abs(guide.velocity[2]) < 0.02) == (True, True, True)
    assert_landed(finish(flight), "the survey cannot go on")


@pytest.mark.slow
def test_a_survey_backs_off_from_a_passive_vehicle_that_sinks_onto_it():
    flight = surveying_close_up()
    state, gaps = flight.station.flight, []
    assert flight.run_until(lambda: state.active.guide.to_go < 0.04, 20)
    state.passive.guide.go_to_height(state.upper_z - 0.3, 0.05)
    assert flight.run_until(lambda: gaps.append(flight.world.physics.gap) or state.doing == "Backing off", 8)
    flight.mission.command(Command.ABORT)
    assert min(gaps) > 0
    assert_landed(finish(flight), "operator")


@pytest.mark.parametrize("role", [slow("active"), "passive"])
def test_a_turned_body_that_passes_the_hop_is_found_by_the_gyro(role):
    flight = running(seed=10)
    assert flight.run_until(lambda: flight.station.flight.doing.startswith("Climbing"), 30)
    distort_mocap(flight, turned(role, math.radians({"active": -35, "passive": -31}[role])))
    assert_landed(finish(flight), f"the {role} vehicle finds that its rigid body is turned about")


@pytest.mark.parametrize("broken", [slow("missions.gate.conditions"), "missions.failsafes.Watch.alerts"])
def test_an_error_in_the_missions_own_code_ends_in_a_landing(monkeypatch, broken):
    flight, errors = reach(running("sim.firmware=stock"), "climb"), []
    flight.station.on_error = errors.append
    monkeypatch.setattr(broken, lambda *_: 1 / 0)
    assert_landed(finish(flight), "an internal error (ZeroDivisionError")
    assert len(errors) == 1
