"""`cfdock tune`: the flight, the fit against the truth, the fragment, and what makes it write nothing."""

import argparse
import errno
import json
import math
import signal
import subprocess
from types import SimpleNamespace

import numpy as np
import pytest

from cli.app import main
from cli.common import flight_settings
from config.files import load_configs
from config.fragment import Setting, fragment_text, pinned_truth, with_settings
from estimation.tune_fit import TuneRecords, fit_tune
from estimation.tune_settings import tune
from flightlog.reader import read_log
from host.errors import InputError
from missions.snapshot import Command, Outcome
from radio import log_blocks
from radio.budget import Budget
from sim import tuned_trials
from sim.faults import parse_fault
from sim.firmware.logs import Logs
from sim.lockstep import Lockstep
from sim.trial_summary import describe, summarise
from sim.trials import judge
from sim.tune_truth import compare
from sim.tuned_trials import fly_tune, fly_tuned_trial
from sim.world import World
from tests.flightlog.recording import record_flight, recording
from tests.helpers import CFDOCK, cfdock, configure, finish, running, simulator, wait_for

SEED = 1
PASSIVE = ("mission.plan=tune", "mission.alone=passive")
# Far enough from what is stated that a fit which only repeated the config would fail.
HIDDEN = {"lag": 1.4, "inertia": 1.25, "thrust": 0.9, "curve": 0.7, "com": 0.04, "body_tilt_deg": 2, "dead_time": 0.009}
TIERS = {
    "app": ("active",),
    "pid": ("passive", "sim.firmware=stock"),
    "lee": ("passive", "sim.firmware=stock", "passive.stock.controller=lee"),
}


def settings_of(tier):
    role, *settings = TIERS[tier]
    return [*settings, *(f"sim.errors.{role}.{name}={value}" for name, value in HIDDEN.items())]


@pytest.fixture(scope="module")
def app_log(tmp_path_factory):
    path = tmp_path_factory.mktemp("tune") / "flight.mcap"
    return record_flight(path, *settings_of("app"), "mission.plan=tune", "mission.alone=active", seed=SEED)


@pytest.fixture(scope="module")
def app(app_log):
    log = read_log(app_log)
    records = TuneRecords(log.active.motion, log.active.excitation, log.active.poses)
    return SimpleNamespace(config=log.config, role="active", records=records, log=log)


@pytest.fixture(scope="module", params=TIERS)
def flown(request):
    if request.param == "app":
        return request.getfixturevalue("app")
    config, role = configure("sim.world=lab", *settings_of(request.param)), TIERS[request.param][0]
    flight, records = fly_tune(config, role, SEED)
    assert flight.mission.outcome is Outcome.COMPLETED, flight.mission.reason
    assert flight.station.flight.passive.report.controller.lower() == request.param
    return SimpleNamespace(config=config, role=role, records=records)


def against_truth(flown, records=None):
    fit, problems = fit_tune(getattr(flown.config, flown.role), records or flown.records)
    assert not problems
    return compare(flown.config, World(flown.config, SEED), flown.role, fit)


def test_it_measures_the_truth_and_knows_how_well(flown):
    found = against_truth(flown)
    for name, share in (("motor_lag", 0.12), ("max_thrust", 0.07), *((f"inertia_{x}", 0.2) for x in "xyz")):
        assert found[name].measured == pytest.approx(found[name].truth, rel=share), name
    limits = {"thrust_curve": 0.12, "dead_time": 0.003, "mocap_delay": 0.005, "body_roll": 0.006, "body_pitch": 0.006}
    limits |= dict.fromkeys(("weight_offset_x", "weight_offset_y"), 0.012 * getattr(flown.config, flown.role).arm)
    for name, limit in limits.items():
        assert found[name].measured == pytest.approx(found[name].truth, abs=limit), name
    misses = [(one.measured - one.truth) / one.sigma for one in found.values()]
    assert max(map(abs, misses)) < 3
    assert np.std(misses) > 0.15, "the uncertainties are padded"


def test_the_shaking_is_gentle_and_stays_on_the_spot(flown):
    motion, excitation, poses = flown.records
    began, ended = excitation[0].t, excitation[-1].t
    gyro = np.array([each.gyro[:2] for each in motion if began < each.t < ended])
    assert len(gyro) >= 100 * (ended - began)
    assert 0.4 < math.hypot(*gyro.std(axis=0)) < 1.2
    assert np.ptp([each.position for each in poses if began < each.t < ended], axis=0).max() < 0.3
    assert poses[-1].t < 40


def test_the_fragment_changes_no_gain_and_leaves_the_simulated_truth_alone(flown):
    config, role = flown.config, flown.role
    settings = tune(config, role, flown.records, simulated=True).settings
    assert not any("stock" in setting.key or "control" in setting.key for setting in settings)
    tuned = with_settings(config, settings)
    assert getattr(tuned, role).motor_lag == pytest.approx(1.4 * getattr(config, role).motor_lag, rel=0.12)
    twice = with_settings(tuned, tune(tuned, role, flown.records, simulated=True).settings)
    truths = [World(one, SEED).airframes[role] for one in (config, tuned, twice)]
    assert len({(a.motor_lag, a.thrust_curve, a.body.inertia, tuple(a.strengths)) for a in truths}) == 1
    real = tune(config, role, flown.records, simulated=False).settings
    assert "sim:" not in fragment_text([], real)


def test_its_progress_is_shown(app):
    told = [event.text for event in app.log.events if event.text.startswith("tuning")]
    assert told == [f"tuning: {percent} %" for percent in (0, 25, 50, 75, 100)]
    assert "Tuning: 60 %" in {state.doing for state in app.log.series("/state")}


def test_lost_and_damaged_samples_do_no_harm(app):
    rng = np.random.default_rng(0)
    motion = [each for each in app.records.motion if rng.random() > 0.25 and not 15 < each.t < 16]
    motion[900] = motion[900]._replace(lift=math.nan)
    motion[950] = motion[950]._replace(gyro=(math.inf, 0.0, 0.0))
    found = against_truth(app, app.records._replace(motion=motion))
    assert all(abs(one.measured - one.truth) < 3 * one.sigma for one in found.values())


def test_samples_in_step_with_the_controller_are_trusted_less(app):
    in_step = {round(each.t, 2): each._replace(t=round(each.t, 2)) for each in app.records.motion}
    usual, found = against_truth(app), against_truth(app, app.records._replace(motion=list(in_step.values())))
    assert found["dead_time"].sigma > 0.003 > usual["dead_time"].sigma
    assert found["inertia_z"].sigma > 2 * usual["inertia_z"].sigma


def test_a_body_without_an_attitude_gets_no_tilt(app):
    config = load_configs([], ["active.heading=0"], values=app.config.model_dump(mode="json"))
    records = app.records._replace(poses=[each._replace(attitude=None) for each in app.records.poses])
    keys = [setting.key for setting in tune(config, "active", records, simulated=False).settings]
    assert "mocap.delay" in keys
    assert "active.body_tilt" not in keys


def test_a_yaw_torque_that_no_inertia_could_explain_is_corrected(app):
    config = load_configs([], ["active.yaw_torque_per_thrust=0.04"], values=app.config.model_dump(mode="json"))
    tuned = with_settings(config, tune(config, "active", app.records, simulated=False).settings).active
    truth = World(app.config, SEED).airframes["active"].body.inertia[2]
    assert tuned.yaw_torque_per_thrust / tuned.inertia[2] == pytest.approx(0.014 / truth, rel=0.12)


def each_sample(**changes):
    def spoil(records):
        rng = np.random.default_rng(0)
        motion = [m._replace(**{name: new(m, rng) for name, new in changes.items()}) for m in records.motion]
        return records._replace(motion=motion)

    return spoil


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda records: records._replace(excitation=records.excitation[:900]), "too short"),
        (lambda records: TuneRecords([], [], []), "too short"),
        (lambda records: records._replace(motion=records.motion[::4]), "Crazyradio"),
        (lambda records: records._replace(poses=[]), "mocap gave only 0"),
        (each_sample(m1=lambda m, rng: min(2 * m.m1, 1.0)), "full throttle"),
        (each_sample(battery_volts=lambda m, rng: 0.0), "battery read 0.0 V"),
        (each_sample(lift=lambda m, rng: m.lift + rng.normal(0, 15)), "too uncertain"),
        (each_sample(lift=lambda m, rng: 0.0, gyro=lambda m, rng: (0.0, 0.0, 0.0)), "too uncertain"),
        (each_sample(m1=lambda m, rng: m.m3, m3=lambda m, rng: m.m1), "too uncertain"),
    ],
    ids=["cut", "empty", "lossy", "unseen", "saturated", "no volts", "vibration", "dead imu", "motor order"],
)
def test_poor_data_gives_no_settings_and_says_why(app, spoil, cause):
    fit, problems, settings = tune(app.config, "active", spoil(app.records), simulated=True)
    assert not settings
    assert cause in problems[0]
    json.dumps(fit and fit.figures(), allow_nan=False)


def test_from_log_writes_a_fragment_that_combines_with_the_others(app_log, app, tmp_path, capsys):
    active, passive, seat = (tmp_path / name for name in ("active.yaml", "passive.yaml", "seat.yaml"))
    assert main(["tune", "--from-log", str(app_log), "--out", str(active), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["ok"], result["problems"], result["simulated"]) == (True, [], True)
    assert (result["fragment"], result["vehicle"]) == (str(active), "active")
    assert all("±" in line for line in active.read_text().split("sim:")[0].splitlines() if line.startswith("  "))
    others = [Setting("passive.motor_lag", 0.04), pinned_truth(app.config, "passive")]
    passive.write_text(fragment_text([], others))
    assert main(["calibrate", "seat", "--out", str(seat)]) == 0
    config = load_configs([active, passive, seat])
    assert config.active.motor_lag == pytest.approx(result["fit"]["motor_lag"]["value"], abs=1e-4)
    assert config.mocap.delay == pytest.approx(result["fit"]["mocap_delay"]["value"], abs=1e-4)
    assert config.mocap.seat
    assert (config.sim.active_untuned.motor_lag, config.sim.passive_untuned.motor_lag) == (0.06, 0.03)
    assert (config.mission.plan, config.mission.alone) == ("dock", None)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--vehicle", "active", "--out", "mine.yaml"], "exists"),
        (["--vehicle", "active", "--out", "nowhere/new.yaml"], "folder"),
        (["--out", "new.yaml"], "--vehicle active"),
        (["--vehicle", "active", "--out", "new.yaml", "--log", "new.yaml"], "same file"),
        (["--from-log", "mine.yaml", "--out", "new.yaml", "--set", "active.mass=1"], "flies nothing"),
        (["--from-log", "absent.mcap", "--out", "new.yaml"], "absent.mcap"),
    ],
)
def test_bad_input_is_refused_before_anything_flies(arguments, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("cli.tune.fly_in_terminal", lambda *_: pytest.fail("it flew"))
    (tmp_path / "mine.yaml").write_text("mine")
    assert main(["tune", *arguments]) == 2
    assert cause in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_plan_needs_one_vehicle():
    with pytest.raises(InputError, match=r"mission\.alone"):
        configure("sim.world=lab", "mission.plan=tune")


def shaking(flight):
    return flight.station.flight.passive.demand.excitation


def test_an_abort_stops_the_shaking_at_once_and_nothing_is_written(tmp_path, capsys):
    with recording(tmp_path / "flight.mcap", *PASSIVE, seed=SEED) as flight:
        flight.command(Command.RUN)
        assert flight.run_until(lambda: shaking(flight) and shaking(flight).progress > 0.02, 30)
        flight.command(Command.ABORT)
        flight.tick()
        assert not shaking(flight)
        run = finish(flight)
    assert (run.outcome, run.landed, run.crashed) == (Outcome.ABORTED, True, [])
    out = tmp_path / "out.yaml"
    assert main(["tune", "--from-log", str(tmp_path / "flight.mcap"), "--out", str(out), "--json"]) == 1
    result = json.loads(capsys.readouterr().out)
    assert (result["ok"], result["fragment"]) == (False, None)
    assert "aborted by the operator" in result["problems"][0]
    assert not out.exists()


def test_it_pauses_on_a_hold_and_gives_up_on_one_that_lasts():
    flight = running("sim.world=lab", *PASSIVE, seed=SEED)
    state, config = flight.station.flight, flight.station.flight.config
    assert flight.run_until(lambda: shaking(flight) and shaking(flight).progress > 0.02, 30)
    flight.world.inject(parse_fault("mocap:off@now/0.35", config, running=True))
    assert flight.run_until(lambda: state.hold, 1)
    assert not shaking(flight)
    assert "paused" in state.doing
    assert flight.run_until(lambda: shaking(flight), 3)
    assert shaking(flight).level < 0.05
    assert shaking(flight).progress > 0.02
    flight.world.inject(parse_fault("radio.passive:delayed@now", config, running=True))
    run = finish(flight)
    assert (run.outcome, run.landed, run.crashed) == (Outcome.ABORTED, True, [])
    assert state.flight_time < 30


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (["mission.height=0.35"], "mission.height between 0.50 and 2.15"),
        (["arena.max=[2.5,2.5,1.25]"], "mission.height between 0.50 and 0.90"),
        (["mission.speed=0.05"], "over 60 s"),
        (["arena.min=[-1,-1,0]", "arena.max=[1,1,2]"], "0.5 m between the vehicle and the fence"),
    ],
)
def test_preflight_refuses_an_arena_without_the_room(settings, cause):
    run = finish(running("sim.world=lab", *PASSIVE, *settings, seed=SEED))
    assert (run.outcome, run.motors_turned) == (Outcome.REFUSED, False)
    assert cause in run.reason


@pytest.mark.parametrize(
    ("plan", "knows_fine_periods", "period"), [("dock", True, None), ("tune", True, 9), ("tune", False, 10)]
)
def test_the_extra_log_block_runs_only_for_tuning(plan, knows_fine_periods, period, monkeypatch):
    obey = Logs._obey
    if not knows_fine_periods:
        monkeypatch.setattr(Logs, "_obey", lambda logs, *ask: errno.ENOEXEC if ask[0] == 8 else obey(logs, *ask))
    flight = Lockstep(configure("sim.world=lab", f"mission.plan={plan}", "mission.alone=passive"), SEED)
    flight.run_for(3)
    assert flight.mission.obstacle(Command.TAKE_OFF) is None
    block = flight.world.firmware["passive"].logs.blocks.get(log_blocks.MOTION.ident)
    assert (block and block.period_ms) == period
    needed = Budget(is_active=False, tuning=plan == "tune").needed(has_app=True)
    assert flight.station.flight.passive.report.downlink_rate <= 1.03 * needed < 0.7 * 400


def test_a_crash_while_tuning_is_the_runs_crash(monkeypatch):
    def crash(config, role, seed):
        flight = running("sim.world=lab", *PASSIVE)
        flight.world.airframes[role].crash = "hit the floor"
        return flight, TuneRecords([], [], [])

    monkeypatch.setattr(tuned_trials, "fly_tune", crash)
    run = fly_tuned_trial((configure("sim.world=lab"), 0))
    assert (run.crashed, run.failure) == (["active"], "crashed while tuning")
    assert "while tuning the active vehicle" in run.crash_cause
    assert summarise([run])["crashes"] == 1


def test_a_refused_tune_leaves_the_vehicle_as_stated_and_is_reported(monkeypatch):
    flown_on = []
    monkeypatch.setattr(
        tuned_trials, "fly_trial", lambda job: flown_on.append(job[0]) or judge(running("sim.world=lab"), job[1])
    )
    config = configure("sim.world=lab", "mission.height=0.4")
    run = fly_tuned_trial((config, 0))
    assert (flown_on[0].active, flown_on[0].passive) == (config.active, config.passive)
    assert flown_on[0].mocap.seat
    assert list(run.tuning.problems) == ["active", "passive"]
    text = describe(summarise([run]), [run])
    assert "0 of 2 vehicles were tuned" in text
    assert "seed 0, passive: the flight was refused" in text


@pytest.mark.slow
def test_trials_tune_and_then_dock(capsys):
    assert main(["trials", "-n", "1", "--seed", str(SEED), "--tune", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    (run,), summary = result["runs"], result["summary"]["tuning"]
    assert (run["docked"], run["crashed"], run["tuning"]["problems"]) == (True, [], {})
    for role, stated in (("active", 0.06), ("passive", 0.03)):
        lag = run["tuning"]["measured"][role]["motor_lag"]
        assert lag["truth"] == pytest.approx(stated * run["draw"][role]["lag"])
        assert lag["ratio"] == pytest.approx(1, abs=0.2)
    assert summary["vehicles_tuned"] == 2
    assert summary["errors"]["motor_lag"]["worst"] < 0.2
    assert summary["seat_error"]["worst"] < 0.005


@pytest.mark.slow
@pytest.mark.realtime
def test_the_command_tunes_through_cflib_with_one_address(tmp_path):
    out = tmp_path / "passive.yaml"
    with simulator(tmp_path, "--seed", str(SEED), "--set", "sim.errors.passive.lag=1.4") as (config, read_truth):
        command = ["tune", "--vehicle", "passive", "--config", config, "--set", "active.uri=null", "--out", out]
        declined = cfdock(*command, input="n\n")
        assert (declined.returncode, out.exists()) == (1, False)
        assert "Arm the passive vehicle" in declined.stderr
        assert not any(row["passive_thrust"] for row in read_truth())
        done = cfdock(*command, "--yes", "--json")
        assert done.returncode == 0, done.stderr
        assert not any(row["active_thrust"] or row["passive_crashed"] for row in read_truth())
    assert json.loads(done.stdout)["fit"]["motor_lag"]["value"] == pytest.approx(0.042, rel=0.2)
    assert load_configs([out]).passive.motor_lag == pytest.approx(0.042, rel=0.2)


@pytest.mark.slow
@pytest.mark.realtime
def test_ctrl_c_lands_and_writes_nothing(tmp_path):
    out = tmp_path / "passive.yaml"
    with simulator(tmp_path, "--seed", str(SEED)) as (config, read_truth):
        command = [*CFDOCK, "tune", "--vehicle", "passive", "--config", config, "--out", out, "--yes", "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
            assert any("tuning: 0 %" in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            result = json.loads(process.communicate(timeout=60)[0])
        wait_for(lambda: read_truth()[-1]["passive_z"] < 0.05)
        assert not read_truth()[-1]["passive_crashed"]
    assert (process.returncode, result["ok"], out.exists()) == (1, False, False)
    assert "aborted" in result["problems"][0]


@pytest.mark.parametrize(("uri", "warnings"), [("radio://0/80/2M/E7E7E7E70{}", 1), ("udp://127.0.0.1:1985{}", 0)])
def test_real_vehicles_are_warned_of_a_tune_on_the_simulator(tmp_path, capsys, uri, warnings):
    fragment = tmp_path / "passive.yaml"
    fragment.write_text(fragment_text([], [pinned_truth(load_configs([]), "passive")]))
    uris = [f"active.uri={uri.format(1)}", f"passive.uri={uri.format(2)}"]
    flight_settings(argparse.Namespace(config=[fragment], set=uris))
    said = capsys.readouterr().err
    assert said.count("tuned on the simulator") == said.count("delete sim.passive_untuned") == warnings
