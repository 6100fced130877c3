import math
import threading

import cv2
import numpy as np
import pytest

from estimation.rotations import IDENTITY, angle_between, from_yaw, multiply, scale
from sim.body import STEP, Body
from sim.camera import Camera
from sim.renderer import Renderer
from sim.trials import fly_trial
from tests.camera.test_serial import decode
from tests.helpers import configure, slow

RENDERED = "sim.camera=rendered"


def pair(height=0.5):
    return Body(1, (1, 1, 1), (0, 0, 1), IDENTITY), Body(1, (1, 1, 1), (0.03, -0.02, 1 + height), from_yaw(0.7))


def watch(camera, bodies, fault=None, start=0.0, seconds=0.4):
    data = b""
    for step in range(round(start / STEP), round((start + seconds) / STEP)):
        if step * STEP >= camera.capture_due:
            camera.capture(step * STEP, *bodies, {("camera", fault)} if fault else set())
        data += camera.read(step * STEP) or b""
    return decode(data)


def test_it_has_the_model_cameras_hidden_errors_and_latency():
    hidden = ("sim.mount_error_deg=3", "sim.mount_error_m=0.01")
    camera, model = Camera(configure(RENDERED, *hidden), 2), Camera(configure(*hidden), 2)
    assert vars(camera.mount) == vars(model.mount)
    truth, found = model.mount.sight(*pair()), watch(camera, pair())
    assert len(found) >= 7
    assert abs(model.mount.scale - 1) > 0.008
    for position, attitude, age in found:
        assert math.dist(position, scale(truth.position, model.mount.scale)) < 0.002
        assert angle_between(attitude, truth.attitude) < 0.15
        assert age == pytest.approx(0.03)


def test_it_is_seeded():
    runs = [watch(Camera(configure(RENDERED), seed), pair()) for seed in (1, 1, 2)]
    assert runs[0] == runs[1] != runs[2]


@pytest.mark.parametrize("fault", [slow("off"), "stuck", "delayed", slow("wrong"), slow("flipped"), slow("nan")])
def test_each_fault_takes_effect_and_ends(fault):
    camera = Camera(configure(RENDERED), 0)
    position, attitude, _ = watch(camera, pair())[-1]
    faulty = watch(camera, pair(), fault, 0.4)[1:]
    assert bool(faulty) == (fault not in ("off", "stuck"))
    for seen, turned, age in faulty:
        expected = (math.nan if fault == "nan" else position[0] + 0.1 * (fault == "wrong"),)
        assert seen[:1] == pytest.approx(expected, abs=0.002, nan_ok=True)
        assert angle_between(turned, multiply(from_yaw(math.pi * (fault == "flipped")), attitude)) < 0.2
        assert age == pytest.approx(0.09 if fault == "delayed" else 0.03)
    assert watch(camera, pair(), None, 0.8)[-1][0] == pytest.approx(position, abs=0.002)


@pytest.mark.parametrize("height", [-0.3, 0.035, 0.046, 0.09, 1.4])
def test_it_is_blind_where_the_model_is(height):
    assert watch(Camera(configure(RENDERED), 0), pair(height), seconds=0.15) == []


def test_the_picture_shows_the_outline():
    camera = Camera(configure(RENDERED), 0)
    assert camera.picture() is None
    watch(camera, pair())
    picture = cv2.imdecode(np.frombuffer(camera.picture(), np.uint8), cv2.IMREAD_COLOR).astype(int)
    assert picture.shape == (480, 640, 3)
    assert (picture[40:, :, 1] - picture[40:, :, 2] > 80).sum() > 200
    assert Camera(configure(), 0).picture() is None


@pytest.mark.timeout(60)
def test_against_the_clock_a_slow_picture_is_late_and_the_world_goes_on(monkeypatch):
    release, render = threading.Event(), Renderer.render
    monkeypatch.setattr(Renderer, "render", lambda *arguments: release.wait(20) and render(*arguments))
    camera = Camera(configure(RENDERED), 0)
    camera.waits = False
    assert watch(camera, pair()) == []
    release.set()
    camera.waits = True
    assert watch(camera, pair(), start=0.4)[0][2] > 0.3


@pytest.mark.slow
def test_a_flight_docks_on_pictures_alone():
    run = fly_trial((configure(RENDERED, "mission.veto=false", "mission.sensing=vision"), 0))
    assert run.failure is None
    assert run.miss < 0.02
