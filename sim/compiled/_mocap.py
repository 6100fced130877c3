"""The motion-capture system, measuring in C."""

import struct

from _cfdock_sim import ffi, lib

from estimation.rotations import Quat, Vec3
from sim.body import Body
from sim.compiled._physics import CompiledBody
from sim.compiled._struct import InStruct, stored_in
from sim.mocap_system import MocapSystem, Pose

_GIVEN = struct.Struct("13d")  # the fields of `sim_measurement_t` before its result
_POSE = struct.Struct("7d")
_POSE_AT = ffi.offsetof("sim_measurement_t", "position")


@stored_in("sim_measurement_t")
class CompiledMocap(InStruct, MocapSystem):
    def _measure(self, body: Body, origin: Vec3, turn: Quat) -> Pose:
        if not isinstance(body, CompiledBody):
            return super()._measure(body, origin, turn)
        _GIVEN.pack_into(self._memory, 0, *origin, *turn, *next(self._noise))
        lib.sim_mocap_measure(self.c, body.c)
        return _POSE.unpack_from(self._memory, _POSE_AT)
