"""The usual mistakes in a sensor file are named, and a sound file is left alone."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from config.settings import Config
from estimation.filter_settings import FilterSettings
from estimation.sensor_diagnosis import Diagnosis
from estimation.sensor_file import AGE, COLUMNS, IMU, MARKER, PASSIVE, TRUTH, T, read_sensors
from tests.estimation.recordings import UP, WILD, approach, filmed, spoilt
from tests.helpers import shared_data

SETTINGS = FilterSettings.from_config(Config())


def swinging(seed, tilt, yaw, *, spin=0.0, imu_noise=1.0, seconds=8.0, rate=100):
    """A hover that rocks by `tilt` and turns by `yaw`, rad, under a passive vehicle at any heading."""
    rng, t = np.random.default_rng(seed), np.arange(round(seconds * rate)) / rate
    angles = [yaw, tilt, tilt] * np.sin(rng.uniform(1, 5, 3) * t[:, None] + rng.uniform(0, 7, 3))
    heading = rng.choice([0, rng.uniform(-np.pi, np.pi)])
    angles[:, 0] += heading + spin * t
    attitude = Rotation.from_euler("ZYX", angles)
    turning = (attitude[:-1].inv() * attitude[1:]).as_rotvec() * rate
    rows = np.full((len(t), len(COLUMNS)), np.nan)
    rows[:, T] = t
    rows[:, IMU] = np.hstack([attitude.inv().apply(UP), np.vstack([turning[:1], turning])])
    rows[:, IMU] += imu_noise * rng.normal(rng.normal(0, [0.1] * 3 + [0.02] * 3), [0.5] * 3 + [0.1] * 3, (len(t), 6))
    rows[:, PASSIVE] = Rotation.from_euler("ZYX", [heading, *rng.normal(0, 0.03, 2)]).as_quat()
    rows[:, TRUTH] = np.hstack([np.tile([0, 0, -0.5], (len(t), 1)), attitude.as_quat()])
    return filmed(rows, seed)


def undeclared_delay(rows):
    rows[:, AGE] *= 0
    return rows


FLIGHTS = {
    "approach": lambda seed: approach(seed, rate=100, braking=True),
    "noisy and late": lambda seed: undeclared_delay(approach(seed, "paper", rate=100, delay=0.15)),
    "wild": lambda seed: spoilt(approach(seed, rate=100), WILD[seed % len(WILD)], share=0.2, seed=seed),
    "short": lambda seed: approach(seed, rate=100, seconds=0.5 + seed % 5 / 2),
    "still": lambda seed: swinging(seed, 0, 0),
    "gentle": lambda seed: swinging(seed, 0.01, 0.02, imu_noise=0.02),
    "rocking": lambda seed: swinging(seed, 0.1, 0, imu_noise=0.002),
    "lively": lambda seed: swinging(seed, 0.4, 1.0),
    "spinning": lambda seed: swinging(seed, 0.2, 0, spin=1 + seed % 7),
}


def scaled(names, factor):
    def spoil(rows):
        rows[:, [COLUMNS.index(name) for name in names.split()]] *= factor
        return rows

    return spoil


def w_first(*groups):
    def spoil(rows):
        for group in groups:
            first = COLUMNS.index(f"{group}_qx")
            rows[:, first : first + 4] = np.roll(rows[:, first : first + 4], 1, axis=1)
        return rows

    return spoil


def without_gravity(rows):
    rows[:, COLUMNS.index("az")] -= UP[2]
    return rows


def without_truth(rows):
    return scaled(" ".join(COLUMNS[TRUTH]), np.nan)(rows.copy())


in_degrees = scaled("gx gy gz", np.degrees(1))
MISTAKES = {
    "degrees": (in_degrees, ["looks like deg/s"]),
    "z down": (scaled("ay az gy gz", -1), ["z-down"]),
    "no gravity": (without_gravity, ["Gravity seems to have been removed"]),
    "marker in mm": (scaled("marker_x marker_y marker_z", 1000), ["millimetres"]),
    "marker in cm": (scaled("marker_x marker_y marker_z", 100), ["centimetres"]),
    "marker behind": (scaled("marker_y marker_z", -1), ["behind the camera"]),
    "integers": (scaled(" ".join(COLUMNS[PASSIVE]), 32767), ["unit quaternion"]),
    "passive w first": (w_first("passive"), ["passive quaternion"]),
    "marker w first": (w_first("marker"), ["marker quaternion"]),
    "both w first": (w_first("passive", "marker"), ["passive quaternion", "marker quaternion"]),
    "w first and degrees": (lambda rows: in_degrees(w_first("marker")(rows)), ["marker quaternion", "like deg/s"]),
    "true w first": (w_first("true"), ["true quaternion"]),
    "true and all w first": (w_first("passive", "marker", "true"), ["passive qua", "marker qua", "true qua"]),
    "true in mm": (scaled("true_x true_y true_z", 1000), ["true_x [mm]"]),
    "true reversed": (scaled("true_x true_y true_z", -1), ["true_z is positive"]),
}


def named(rows, blocks=3):
    diagnosis = Diagnosis(SETTINGS)
    for block in np.array_split(rows, blocks):
        diagnosis.add(block)
    found = diagnosis.findings()
    return found.mistakes + found.truth_mistakes + found.doubts


def assert_names(rows, words):
    found = named(rows)
    assert len(found) == len(words), found
    assert all(word in " ".join(found) for word in words), found


@pytest.mark.parametrize("flight", FLIGHTS)
def test_a_sound_flight_raises_no_alarm(flight):
    for seed in range(10):
        rows = FLIGHTS[flight](seed)
        assert named(rows) == named(without_truth(rows)) == []


@pytest.mark.parametrize("name", ["approach_paper", "approach_typical", "real_imu_climb_typical"])
def test_the_reference_recordings_are_sound_and_show_degrees(name):
    rows = without_truth(np.vstack(list(read_sensors(shared_data(f"sensors/{name}.csv")))))
    assert named(rows) == []
    assert_names(in_degrees(rows), ["looks like deg/s"])


@pytest.mark.parametrize("mistake", MISTAKES)
def test_each_mistake_is_named_and_no_other(mistake):
    spoil, words = MISTAKES[mistake]
    for seed in range(3):
        rows = spoil(approach(seed, rate=100))
        assert_names(rows, words)
        if "true" not in mistake:
            assert_names(without_truth(rows), words)


@pytest.mark.parametrize("flight", ["gentle", "rocking", "lively"])
def test_degrees_show_in_any_motion(flight):
    assert_names(in_degrees(without_truth(FLIGHTS[flight](1))), ["looks like deg/s"])


@pytest.mark.parametrize(("factor", "words"), [(-1, "opposite way"), (np.radians(1), "57 times less")])
def test_a_gyro_that_is_reversed_or_converted_twice(factor, words):
    assert_names(scaled("gx gy gz", factor)(swinging(1, 0.05, 0.5)), [words])


def test_a_passive_vehicle_that_really_leans_is_not_taken_for_w_first():
    rows = swinging(0, 0.02, 0.05)
    for roll in (0.1, 0.2, 0.4):
        rows[:, PASSIVE] = Rotation.from_rotvec([roll, 0, 0]).as_quat()
        assert named(without_truth(filmed(rows, 0))) == []


@pytest.mark.parametrize("glitch", [-1e5, 1.7e308])
def test_one_glitch_in_each_column_raises_no_alarm(glitch):
    rows = approach(0, rate=100)
    seen = np.flatnonzero(~np.isnan(rows[:, AGE]))
    for row, columns in zip(seen[5:], (slice(1, 4), PASSIVE, MARKER, TRUTH), strict=False):
        rows[row, columns] = glitch
    assert named(rows) == []


def test_a_stuck_camera_is_not_blamed_on_the_gyro():
    rows = spoilt(FLIGHTS["lively"](0), lambda _, poses: np.tile(poses[0], (len(poses), 1)), start=2)
    assert named(without_truth(rows)) == []


def test_a_marker_in_other_axes_is_a_doubt_about_the_mounts():
    rows = approach(0, rate=100)
    seen = ~np.isnan(rows[:, AGE])
    turned = Rotation.from_quat(rows[seen, MARKER][:, 3:]) * Rotation.from_rotvec([0, np.pi, 0])
    rows[seen, MARKER.start + 3 : MARKER.stop] = turned.as_quat()
    assert_names(without_truth(rows), ["which way is up"])


def test_the_size_of_the_blocks_does_not_matter():
    rows = in_degrees(approach(0, rate=100, seconds=3))
    rows[np.arange(len(rows)) % 7 > 0, PASSIVE] = np.nan
    assert named(rows, len(rows)) == named(rows, 1) != []
