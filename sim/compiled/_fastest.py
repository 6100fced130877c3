"""The compiled classes, or their twins in a checkout that has not built them yet. Both fly the same flight."""

import logging
from importlib.util import find_spec

from sim.firmware.estimator import Estimator
from sim.firmware.pid import Pid
from sim.mocap_system import MocapSystem
from sim.physics import Physics

PHYSICS: type[Physics] = Physics
MOCAP: type[MocapSystem] = MocapSystem
ESTIMATOR: type[Estimator] = Estimator
PID: type[Pid] = Pid

if find_spec("_cfdock_sim"):
    from sim.compiled._firmware import CompiledEstimator, CompiledPid
    from sim.compiled._mocap import CompiledMocap
    from sim.compiled._physics import CompiledPhysics

    PHYSICS, MOCAP, ESTIMATOR, PID = CompiledPhysics, CompiledMocap, CompiledEstimator, CompiledPid
else:
    logging.getLogger(__name__).warning("The simulator is slow until you build its C: python onboard/build_core.py")
