"""The simulator, and the filter on recorded sensors."""

from pathlib import Path

from cli.parsers.shared import AS_JSON, SETTINGS, SIMULATION, Commands, whole


def add_commands(commands: Commands) -> None:
    sim = commands.add("sim", "run the simulator alone, until SIGINT or SIGTERM", SIMULATION)
    sim.add_argument("--write-config", type=Path, metavar="FILE", help="settings that reach it, once it is ready")
    sim.add_argument("--truth", type=Path, metavar="FILE", help="record the truth as CSV, at 100 Hz")
    sim.add_argument("--picture", type=Path, metavar="FILE.jpg", help="keep the rendered camera's newest picture there")
    sim.add_argument(
        "--attached", action="store_true", help="stay quiet; read faults from standard input until it ends"
    )

    trials = commands.add("trials", "fly many simulated missions, as fast as all cores allow", SIMULATION, AS_JSON)
    trials.add_argument("-n", type=whole(1), default=20, help="how many; run i uses seed + i (default: 20)")
    trials.add_argument("--tune", action="store_true", help="in each run, first seat and tune both vehicles")
    trials.add_argument("--sweep", metavar="KEY=A,B,C", help="fly the same seeds with each value of a setting")
    trials.add_argument("--plot", type=Path, metavar="FILE", help="draw the landing points (.png, .svg or .pdf)")

    estimate = commands.add("estimate", "run the onboard filter on recorded sensors", SETTINGS, AS_JSON)
    estimate.add_argument("sensors", type=Path, metavar="SENSORS.csv")
    estimate.add_argument("--out", type=Path, metavar="FILE.csv", required=True, help="one estimate for each row")
    estimate.add_argument("--plot", type=Path, metavar="FILE", help="draw the errors (.png, .svg or .pdf)")
