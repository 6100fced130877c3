"""`cfdock calibrate seat`."""

import json
import math

import numpy as np
import pytest

from cli.app import main
from config.files import load_configs
from estimation.rotations import from_yaw, multiply, yaw_of
from mocap.seat import SeatMeter
from mocap.tracker import Tracker
from sim.seating import measure_seat
from sim.tune_truth import true_seat
from sim.world import World
from tests.helpers import cfdock, configure, simulator

SEED = 4
ORIGINS = ("sim.errors.active.origin_xy=0.02", "sim.errors.passive.origin_xy=0.01", "sim.errors.passive.origin_z=0.04")


@pytest.fixture(scope="module")
def seated():
    """The world, and a little over two seconds of its frames."""
    world, frames = World(configure("sim.world=lab", "sim.seated=true", *ORIGINS), SEED), []
    while world.t < 2.1:
        world.step()
        frames += [(world.t, frame) for frame in world.mocap.take_frames(world.t)]
    return world, frames


def measure(seated, *settings, change=lambda t, name, pose: pose):
    meter = SeatMeter(configure("sim.world=lab", *settings))
    for t, frame in seated[1]:
        changed = {name: change(t, name, pose) for name, pose in frame.items()}
        meter.see({name: pose for name, pose in changed.items() if pose}, t)
    assert meter.done
    return meter.result()


def where_it_stands(world):
    """The hand that seated it was a millimetre or so out."""
    return np.add(true_seat(world), (*world.physics.pair.seat[:2], 0))


def test_it_finds_the_passive_body_in_the_active_ones_heading_frame(seated):
    fit, problems = measure(seated)
    assert not problems
    assert abs(yaw_of(seated[0].physics.active.body.attitude)) > 0.5
    assert fit.seat == pytest.approx(where_it_stands(seated[0]), abs=0.0007)
    assert max(fit.sigma) < 0.0002


def test_an_earlier_seat_does_not_change_the_result(seated):
    assert measure(seated, "mocap.seat=[0.02,-0.02,0.13]") == measure(seated)


def test_a_stream_with_y_up_gives_the_same(seated):
    fit, problems = measure_seat(configure("sim.world=lab", "mocap.up_axis=y", *ORIGINS), SEED)
    assert not problems
    assert fit.seat == pytest.approx(measure(seated)[0].seat, abs=0.0002)


def test_bodies_without_an_attitude_use_the_stated_heading(seated):
    def position_only(t, name, pose):
        return (*pose[:3], 0.0, 0.0, 0.0, 0.0)

    heading = yaw_of(seated[0].physics.active.body.attitude)
    fit, problems = measure(seated, f"active.heading={heading}", "passive.heading=3", change=position_only)
    assert (problems, fit.turn) == ([], None)
    assert fit.seat == pytest.approx(where_it_stands(seated[0]), abs=0.0007)
    assert "set active.heading" in measure(seated, change=position_only)[1][0]


def passive(change):
    return lambda t, name, pose: change(t, pose) if name == "passive" else pose


@pytest.mark.parametrize(
    ("change", "settings", "cause"),
    [
        (passive(lambda t, pose: None), [], "no body 'passive' (it has: 'active')"),
        (passive(lambda t, pose: pose if t % 0.2 < 0.1 else None), [], "cameras see its markers"),
        (passive(lambda t, pose: (1.0, 1.0, 0.1, *pose[3:])), [], "repeats one value"),
        (passive(lambda t, pose: (pose[0] + 0.005 * math.sin(20 * t), *pose[1:])), [], "passive vehicle moves"),
        (passive(lambda t, pose: (pose[0] + 0.002 * t, *pose[1:])), [], "passive vehicle moves"),
        (passive(lambda t, pose: (pose[0] + 1, *pose[1:])), [], "not on the platform"),
        (passive(lambda t, pose: (*pose[:2], pose[2] + 0.2, *pose[3:])), [], "not on the platform"),
        (passive(lambda t, pose: (*pose[:3], *multiply(pose[3:], from_yaw(0.3)))), [], "headings differ"),
        (passive(lambda t, pose: (*pose[:3], *multiply(pose[3:], (0.17, 0, 0, 0.985)))), [], "tilted"),
        (lambda t, name, pose: pose, ["active.body=passive", "passive.body=active"], "swapped"),
        (lambda t, name, p: (p[0], p[2], -p[1], p[3], p[5], -p[4], p[6]), [], "mocap.up_axis to y"),
        (lambda t, name, pose: (*(1000 * x for x in pose[:3]), *pose[3:]), [], "metres"),
    ],
)
def test_it_refuses_and_says_what_to_do(seated, change, settings, cause):
    assert cause in " ".join(measure(seated, *settings, change=change)[1])


def test_the_command_uses_the_simulator_and_its_fragment_centres_the_pair(seated, tmp_path, capsys):
    out = tmp_path / "seat.yaml"
    command = ["calibrate", "seat", "--out", str(out), "--json", f"--seed={SEED}", *(f"--set={s}" for s in ORIGINS)]
    assert main(command) == 0
    printed = capsys.readouterr()
    assert "built-in simulator" in printed.err
    result = json.loads(printed.out)
    assert (result["ok"], result["simulated"], result["fragment"]) == (True, True, str(out))
    config = load_configs([out])
    assert not config.sim.seated
    tracker, (t, frame) = Tracker(config), seated[1][-1]
    tracker.update(frame, t)
    apart = np.subtract(tracker.report.passive.track.position, tracker.report.active.track.position)
    assert apart == pytest.approx((0, 0, config.docked_spacing), abs=0.003)
    before = out.read_text()
    assert main(command) == 2
    assert out.read_text() == before


def test_a_refusal_writes_nothing(tmp_path, capsys):
    out = tmp_path / "seat.yaml"
    assert main(["calibrate", "seat", "--out", str(out), "--json", "--fault", "mocap.passive:off@start"]) == 1
    assert json.loads(capsys.readouterr().out)["fragment"] is None
    assert not out.exists()


@pytest.mark.slow
@pytest.mark.realtime
def test_it_needs_only_a_mocap_server(seated, tmp_path):
    out = tmp_path / "seat.yaml"
    world = [
        f"--seed={SEED}",
        "--set=sim.world=lab",
        "--set=sim.seated=true",
        *(f"--set={setting}" for setting in ORIGINS),
    ]
    with simulator(tmp_path, *world) as (config, read_truth):
        done = cfdock("calibrate", "seat", "--config", config, "--set=active.uri=", "--set=passive.uri=", "--out", out)
        assert not any(row["active_thrust"] or row["passive_thrust"] for row in read_truth())
    assert done.returncode == 0, done.stderr
    assert "built-in simulator" not in done.stderr
    assert load_configs([out]).mocap.seat == pytest.approx(where_it_stands(seated[0]), abs=0.001)
