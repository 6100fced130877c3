from dataclasses import replace

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLabel

from cli.window_servicing import LaunchedJob
from missions.snapshot import Check, Command
from station.service_jobs import Job, JobResult
from tests.helpers import configure, wait_for


class ScriptedJob:
    def __init__(self, _config, job, role):
        self.what, self.result, self.stopped = (job, role), None, False

    def poll(self):
        return self.result

    def stop(self):
        self.stopped = True


@pytest.fixture
def jobs():
    return []


@pytest.fixture
def window(open_window, lab, jobs):
    def start_job(*arguments):
        jobs.append(ScriptedJob(*arguments))
        return jobs[-1]

    return open_window(tools=replace(lab.tools, start_job=start_job))


def choose(window, job):
    window.vehicle_menu.jobs[job, "passive"].trigger()
    return window.vehicle_menu.dialog


def begin(window, job, jobs, qtbot):
    dialog = choose(window, job)
    dialog.begin.click()
    dialog._follow()
    assert (window.session.closing, jobs) == (True, [])
    window.flight.running = False
    qtbot.waitUntil(lambda: bool(jobs))
    return dialog


def test_nothing_is_offered_in_flight(window):
    window.send(Command.TAKE_OFF)
    assert choose(window, Job.REBOOT) is None
    window.vehicle_menu.aboutToShow.emit()
    assert not any(action.isEnabled() for action in window.vehicle_menu.jobs.values())


def test_the_propeller_test_warns_and_enter_does_not_start_it(window, jobs, qtbot):
    dialog = choose(window, Job.PROPELLER_TEST)
    assert "motors will turn" in dialog.message.text()
    qtbot.keyClick(dialog, Qt.Key.Key_Return)
    assert (dialog.isVisible(), window.session.closing, jobs) == (False, False, [])


def test_a_job_waits_for_the_link_to_close_shows_each_motor_and_connects_again(window, jobs, lab, qtbot):
    dialog = begin(window, Job.PROPELLER_TEST, jobs, qtbot)
    assert jobs[0].what == (Job.PROPELLER_TEST, "passive")
    jobs[0].result = JobResult(False, "Check M2.", (Check("M1", True, "fine"), Check("M2", False, "<b>bent")))
    qtbot.waitUntil(lambda: dialog.outcome is not None)
    assert {"Check M2.", "M1", "ok", "M2", "FAILED", "<b>bent"} <= {w.text() for w in dialog.findChildren(QLabel)}
    assert not lab.started
    dialog.leave.click()
    qtbot.waitUntil(lambda: len(lab.started) == 1)


@pytest.mark.parametrize("key", [Qt.Key.Key_Escape, Qt.Key.Key_Space])
def test_the_stop_keys_stop_a_job_and_the_dialog_stays_until_it_has(window, jobs, qtbot, key):
    dialog = begin(window, Job.PROPELLER_TEST, jobs, qtbot)
    qtbot.keyPress(dialog.message, key)
    assert (jobs[0].stopped, dialog.isVisible()) == (True, True)
    jobs[0].result = JobResult(False, "Stopped.")
    qtbot.waitUntil(lambda: dialog.outcome is not None)
    dialog.close()


@pytest.mark.realtime
@pytest.mark.parametrize("stopped", [False, True])
def test_a_launched_job_gives_its_result(stopped):
    job = LaunchedJob(configure(), Job.LAST_ASSERT, "active")
    if stopped:
        job.stop()
    wait_for(job.poll)
    assert ("Stopped" if stopped else "has had no assert") in job.poll().summary
