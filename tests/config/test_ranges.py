import json
import math
import re
from typing import Annotated, get_args, get_origin

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from config.advice import advise
from config.base import Section
from config.files import load_config, with_overrides
from config.presets import Preset
from config.ranges import Range
from config.settings import Config
from flightlog.reader import _config_from
from host.errors import InputError

CRAZYFLIE = "passive.preset=crazyflie-2.1"
# Labels, the firmware's own numbers, and quaternions, which must have a length of one.
NOT_PHYSICAL = re.compile(r"version|sim\.seed|\w+\.stock\.params|.*\.(camera|marker)_rotation")


def numbers_without_a_range(kind, key=""):
    if get_origin(kind) is Annotated and any(isinstance(mark, Range) for mark in kind.__metadata__):
        return
    if kind in (int, float):
        yield key
    elif isinstance(kind, type) and issubclass(kind, Section):
        for name, field in kind.model_fields.items():
            yield from numbers_without_a_range(field.rebuild_annotation(), f"{key}.{name}".lstrip("."))
    for inner in get_args(kind):
        yield from numbers_without_a_range(inner, key)


def refusal(*overrides):
    with pytest.raises(InputError) as error:
        load_config(None, overrides)
    return str(error.value)


def test_every_physical_setting_has_a_range():
    bare = set(numbers_without_a_range(Config))
    assert {"sim.seed", "passive.stock.params", "sim.camera_mount.camera_rotation"} <= bare
    assert [key for key in bare if not NOT_PHYSICAL.fullmatch(key)] == []


@pytest.mark.parametrize(
    ("key", "wrong", "slip", "right"),
    [
        ("safety.max_delay", 45, "milliseconds", 0.045),
        ("safety.wake_time", 25000, "milliseconds", 25),
        ("safety.max_disagreement", 25, "centimetres", 0.25),
        ("safety.thrust_margin", 140, "percent", 1.4),
        ("safety.thrust_margin", 0.4, "the part over 1", 1.4),
        ("passive.mass", 34, "grams", 0.034),
        ("passive.max_thrust", 12, "grams-force", 0.1177),
        ("passive.max_thrust", 200, "millinewtons", 0.2),
        ("passive.max_thrust", 58, "the total of four motors in grams-force", 0.1422),
        ("passive.stock.motor_thrust", 12, "grams-force", 0.1177),
        ("active.max_thrust", 612, "grams-force", 6.002),
        ("active.max_thrust", 0.6, "kilograms-force", 5.884),
        ("passive.inertia", [16.8, 16.8, 29.8], "missing e-6", [16.8e-6, 16.8e-6, 29.8e-6]),
        ("passive.inertia", [1.4, 1.4, 2.2], "missing e-5", [1.4e-5, 1.4e-5, 2.2e-5]),
        ("passive.inertia", [168, 168, 298], "g cm²", [16.8e-6, 16.8e-6, 29.8e-6]),
        ("active.inertia", [5.5, 5.5, 9.9], "g m²", [5.5e-3, 5.5e-3, 9.9e-3]),
        ("passive.arm", 46, "millimetres", 0.046),
        ("active.arm", 16.5, "centimetres", 0.165),
        ("active.propeller", 5, "inches", 0.127),
        ("passive.mounts.legs", 0.04, "minus sign", -0.04),
        ("passive.mounts.legs", 40, "millimetres without the minus sign", -0.04),
        ("active.mounts.camera", [0, -5, 20], "millimetres", [0, -0.005, 0.02]),
        ("active.heading", 90, "degrees", 1.571),
        ("active.thrust_curve", 60, "percent", 0.6),
        ("active.battery_capacity", 2200, "mAh", 2.2),
        ("active.battery_low", 3300, "millivolts", 3.3),
        ("active.battery_low", 9.9, "a whole pack of 3 cells", 3.3),
        ("active.control.attitude_bandwidth", 4, "hertz", 25.13),
        ("arena.max", [200, 300, 250], "centimetres", [2, 3, 2.5]),
        ("mission.climb_speed", 15, "cm/s", 0.15),
        ("downwash.gaps", [10, 50], "centimetres", [0.1, 0.5]),
        ("camera.field_of_view", 60, "degrees", 1.047),
        ("camera.noise.position", [2, 2, 3], "percent", [0.02, 0.02, 0.03]),
        ("filter.gyro_noise", 5, "degrees a second", 0.08727),
        ("sim.errors.mocap_rate", 0.01, "a period in seconds", 100),
    ],
)
def test_a_slip_is_named_with_a_value_that_loads(key, wrong, slip, right):
    said = refusal(CRAZYFLIE, f"{key}={wrong}")
    guess = re.search(r"looks like (.*); write (\[.*?\]|\S+)", said)
    assert all(part in said for part in key.split("."))
    assert slip in guess[1]
    assert json.loads(guess[2]) == pytest.approx(right)
    load_config(None, [CRAZYFLIE, f"{key}={guess[2]}"])


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("active.max_thrust=122", "122 looks like grams-force; write 1.196"),
        ("active.propeller=8", "write 0.08 (or 0.2032, if it is inches)"),
        ("safety.max_delay=45 ms", "For 45 ms, write 0.045"),
        ("safety.max_delay=-1", "must be above 0 and at most 0.5 s (got -1)"),
        ("active.mass=0.034", "That inertia is the preset paper's"),
        ("active.inertia=[5e-6, 5e-6, 9e-6]", "too little for this mass and arm"),
    ],
)
def test_other_refusals_give_the_cause(override, message):
    assert message in refusal(override)


def test_the_message_has_the_line_and_the_unit(tmp_path):
    (tmp_path / "lab.yaml").write_text("# Meant as 45 ms.\nsafety:\n  max_delay: 45\n")
    with pytest.raises(InputError, match=r"line 3: safety\.max_delay: must be above 0 and at most 0\.5 s\. 45 looks"):
        load_config(tmp_path / "lab.yaml")


@pytest.mark.parametrize(
    ("override", "remark"),
    [
        ("active.max_thrust=24", "total of four, write 6."),
        ("active.battery_low=3.7", "at rest"),
        ("mission.docked_time=2000", "write 2."),
    ],
)
def test_a_value_that_may_be_right_is_only_remarked_on(override, remark):
    key = override.partition("=")[0]
    assert remark in dict(advise(load_config(None, [override])))[key]
    assert key not in dict(advise(Config()))


@pytest.mark.parametrize("preset", get_args(Preset))
def test_every_preset_is_in_range(preset):
    config = load_config(None, [f"active.preset={preset}", f"passive.preset={preset}"])
    assert with_overrides(config, []) == config


def test_a_flight_log_keeps_settings_that_are_now_refused():
    tree = Config().model_dump(mode="json")
    tree["safety"] |= {"max_delay": 45.0, "wake_time": 25000.0}
    tree["active"] |= {"max_thrust": 122.0, "battery_capacity": 2200.0, "uri": "radio://0/80/2M"}
    tree["passive"] |= {"inertia": [1e-9, 1e-9, 1e-9], "uri": "radio://1/80/2M"}
    tree["camera"]["noise"] = {"position": [2.0, 2.0, 3.0], "attitude": [20.0, 20.0, 3.0]}
    assert _config_from(json.loads(json.dumps(tree))).model_dump(mode="json") == tree
    with pytest.raises(ValidationError):
        Config.model_validate({"safety": {"max_delay": 0}})


@given(st.sampled_from(["active.mass", "active.max_thrust", "active.heading", "sim.errors.mocap_rate"]), st.floats())
def test_any_number_loads_or_is_refused_by_name(key, number):
    try:
        load_config(None, [f"{key}={number!r}"])
    except InputError as error:
        assert key.rpartition(".")[2] in str(error)  # noqa: PT017
    else:
        assert math.isfinite(number)
