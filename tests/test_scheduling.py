import json
import os
import subprocess
import sys

import pytest

from tests.helpers import ROOT

_PROBE = """
import json, os, sys
from host import processes, scheduling

def refuse(*_):
    raise PermissionError

if sys.argv[2] == "unprivileged":
    os.sched_setscheduler = refuse
getattr(scheduling, sys.argv[1])()
child = processes.start_module("json.tool", [], stdin=processes.subprocess.PIPE, subordinate=True)
print(json.dumps([[*os.sched_getaffinity(0)], [*os.sched_getaffinity(child.pid)], os.sched_getscheduler(child.pid)]))
child.communicate()
"""


def cores_after(request, user):
    printed = subprocess.check_output([sys.executable, "-c", _PROBE, request, user], cwd=ROOT)
    cores, childs_cores, childs_policy = json.loads(printed)
    assert (set(childs_cores), childs_policy) == (os.sched_getaffinity(0), os.SCHED_OTHER)
    return set(cores)


def test_a_child_inherits_no_priority():
    assert cores_after("run_promptly", "as we are")


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="there is one core")
def test_without_privilege_the_flight_and_the_window_share_no_core():
    flight, window = (cores_after(request, "unprivileged") for request in ("run_promptly", "make_way_for_the_flight"))
    assert (flight & window, flight | window) == (set(), os.sched_getaffinity(0))
