"""A user's folder, and their scripts run in it."""

import contextlib
import os
import subprocess
import sys
import textwrap

import psutil

from tests.helpers import ROOT, wait_for

OUR_FOLDERS = [path.parent.name for path in ROOT.glob("*/__init__.py") if path.parent.name != "cfdock"]


def crowd(folder):
    """Gives the folder a module or a package by each of our names and some of our libraries', and an environment."""
    for index, name in enumerate([*OUR_FOLDERS, "serial", "usb", "mcap"]):
        path = folder / (f"{name}.py" if index % 2 else f"{name}/__init__.py")
        path.parent.mkdir(exist_ok=True)
        path.write_text(f"raise SystemExit('the {name} of the user was imported')")
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)]), "XDG_CONFIG_HOME": str(folder)}


@contextlib.contextmanager
def script(folder, text):
    """Running in a crowded folder, with a terminal's process group of its own."""
    (folder / "experiment.py").write_text("import os, time, cfdock\n" + textwrap.dedent(text))
    command = [sys.executable, "-u", "experiment.py"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, cwd=folder, env=crowd(folder), start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def await_end(processes):
    def runs(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE
        return False

    wait_for(lambda: not any(map(runs, processes)))
