"""`make onboard-timing`: the core's worst millisecond, from a simulated flight repeated on the emulator."""

import sys
import tempfile
from pathlib import Path
from typing import Any

from _cfdock_core import ffi, lib

from config.files import load_config
from onboard.flight_core import CoreOutput, FlightCore
from scripts.arm.build import Unfit, cross_compile
from scripts.arm.cycles import Block, Cost, CycleModel
from scripts.arm.emulator import Emulator
from scripts.arm.listing import disassemble
from sim.lockstep import Lockstep

CYCLES_PER_MS = 168_000
BUDGET = 0.4
_SAME_MOTORS = 1e-4
# Wrong detections restart the filter, and the lost radio ends the flight with the vehicle's own descent.
_FAULTS = "sim.faults=[camera:wrong@stacked+3/1, radio.active:off@undocked+1]"


class ShadowedCore(FlightCore):
    """Gives each call, and the state that it finds, to the cross-compiled core too, and keeps the dearest."""

    def __init__(self, image: Path) -> None:
        super().__init__()
        self._emulator, self._model = Emulator(image), CycleModel(disassemble(image))
        self.worst: dict[str, Cost] = {}
        self.deepest_stack = 0

    def _shadow(self, state: bytes, function: str, *arguments: str | int) -> list[Block]:
        self._emulator.write("dock", state)
        call = self._emulator.call(function, "dock", *arguments)
        self.deepest_stack = max(self.deepest_stack, call.stack)
        return call.path

    def _keep(self, kind: str, path: list[Block]) -> None:
        self.worst[kind] = max(self.worst.get(kind, Cost()), self._model.cost(path), key=lambda cost: cost.cycles)

    def _snapshot(self) -> bytes:
        return bytes(ffi.buffer(self.state))

    def receive(self, packet: bytes) -> None:
        self._emulator.write("buffer", packet)
        kind = "packet" if self.state.flying else "packet on the ground"
        self._keep(kind, self._shadow(self._snapshot(), "dock_receive", "buffer", len(packet)))
        super().receive(packet)

    def receive_camera(self, data: bytes) -> None:
        for start in range(0, len(data), lib.DOCK_CAMERA_FRAME_SIZE):
            piece = data[start : start + lib.DOCK_CAMERA_FRAME_SIZE]
            self._emulator.write("buffer", piece)
            self._keep("camera", self._shadow(self._snapshot(), "dock_receive_camera", "buffer", len(piece)))
            super().receive_camera(piece)

    def step(self, *arguments: Any, **named: Any) -> CoreOutput:
        before = self._snapshot()
        output = super().step(*arguments, **named)
        self._emulator.write("input", self._input_bytes[:])
        path = self._shadow(before, "dock_step", "input", "output")
        theirs = ffi.from_buffer("dock_output_t *", self._emulator.read("output", ffi.sizeof("dock_output_t")))
        if not all(abs(a - b) < _SAME_MOTORS for a, b in zip(theirs.motors, output.motors, strict=True)):
            raise Unfit(f"the vehicle's motors would be {list(theirs.motors)}, and the simulator's {output.motors}")
        while True:
            call = self._emulator.call("dock_next_packet", "dock", "buffer")
            path += call.path
            if not call.result:
                break
        self._keep("step", path)
        return output

    def worst_calls(self) -> dict[str, Cost]:
        """The binding's two kinds of call. The second adds up worst cases that need not have come together."""
        camera, packet, most = self.worst["camera"], self.worst["packet"], lib.DOCK_PACKETS_PER_TICK
        taking_in = Cost(camera.instructions + most * packet.instructions, camera.cycles + most * packet.cycles)
        return {"step and telemetry": self.worst["step"], f"detection and {most} packets": taking_in}


def main() -> int:
    flight = Lockstep(load_config(None, [_FAULTS]), seed=1)
    with tempfile.TemporaryDirectory() as folder:
        flight.world.firmware["active"].core = core = ShadowedCore(cross_compile(Path(folder)))
    flight.fly()
    flight.run_until(lambda: core.state.descent.landed, 10)
    calls = core.worst_calls()
    for name, cost in (calls | {"one packet before flight": core.worst["packet on the ground"]}).items():
        print(f"{name:<26}{cost.instructions:6} instructions{cost.cycles:7} cycles{cost.cycles / CYCLES_PER_MS:7.1%}")
    print(f"{flight.world.t:.0f} s of flight; the deepest stack was {core.deepest_stack} B.")
    return max(cost.cycles for cost in calls.values()) > BUDGET * CYCLES_PER_MS


if __name__ == "__main__":
    sys.exit(main())
