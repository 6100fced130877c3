"""The simulator's NatNet server alone, on a thread, with two bodies that move."""

import threading
import time
from contextlib import contextmanager

from config.lab import Mocap
from sim.servers import NatNetServer

NAMES = ("active", "passive")
VERSIONS = [(3, 0), (3, 1), (4, 0), (4, 1), (4, 2), (4, 3)]


class Motive:
    def __init__(self, version, **options):
        self.server = NatNetServer(NAMES, version, **options)
        self.server.delay = 0.012
        self.reachable = self.running = True

    def settings(self, backend="optitrack", **options):
        return Mocap(backend=backend, options={"port_command": self.server.port, **options}, connect_timeout=60)

    def run(self):
        began = time.monotonic()
        while self.running:
            time.sleep(0.005)
            t = time.monotonic() - began
            if self.reachable:
                self.server.give_out({"active": (t, 2, 3, 0, 0, 0, 1), "passive": (4, 5, t, 0, 1, 0, 0)}, t)
                self.server.take_in()
            else:
                list(self.server._datagrams())


@contextmanager
def motive(version=None, **options):
    one = Motive(version, **options)
    thread = threading.Thread(target=one.run)
    thread.start()
    try:
        yield one
    finally:
        one.running = False
        thread.join()
        one.server.close()
