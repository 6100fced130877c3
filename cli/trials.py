"""`cfdock trials`: the odds, from many simulated missions."""

import argparse
import json
import shlex
from dataclasses import asdict

from tqdm import tqdm

from cli.common import say, settings
from cli.figures import check_plot_path, draw_landings
from config.files import split_values, with_overrides
from config.settings import Config
from host.errors import InputError
from sim.faults import configured_faults
from sim.trial_summary import describe, summarise
from sim.trials import Run, fly_trial, on_all_cores

_ALL = "all runs"


def _variants(config: Config, sweep: str | None) -> dict[str, Config]:
    if sweep is None:
        return {_ALL: config}
    key, _, values = sweep.partition("=")
    if not values.strip():
        raise InputError(f"--sweep {sweep}: write it as key=a,b,c, such as mission.veto=true,false.")
    variants = {f"{key}={value}": with_overrides(config, [f"{key}={value}"]) for value in split_values(values)}
    for variant in variants.values():
        configured_faults(variant)
    return variants


def _replay_command(args: argparse.Namespace, config: Config, variant: str, flown: Run) -> str:
    words = ["cfdock", "fly", "--window", "--seed", str(flown.seed)]
    overrides = [*getattr(args, "set", ()), *([] if variant == _ALL else [variant])]
    overrides += flown.tuning.settings if flown.tuning else []
    # A config that names real vehicles must not be flown by a command that is offered as a replay.
    overrides += ["active.uri=null", "passive.uri=null"] if config.names_vehicles else []
    faults = () if flown.tuning and flown.tuning.crashed_in else getattr(args, "fault", ())
    given = {"--config": getattr(args, "config", ()), "--set": overrides, "--fault": faults}
    words += [word for flag, values in given.items() for value in values for word in (flag, str(value))]
    return shlex.join(words)


def run(args: argparse.Namespace) -> int:
    config = settings(args)
    variants = _variants(config, args.sweep)
    if any(variant.mission.plan != "dock" for variant in variants.values()):
        raise InputError("trials count docks, and a survey or a tuning flight makes none. Fly it with `cfdock fly`.")
    check_plot_path(args.plot)
    say("Trials fly in the built-in simulator.")
    fly = fly_trial
    if getattr(args, "tune", False):
        # It brings scipy, which plain trials need not wait for.
        from sim.tuned_trials import fly_tuned_trial as fly
    jobs = [(variant, variant.sim.seed + index) for variant in variants.values() for index in range(args.n)]
    runs = list(tqdm(on_all_cores(fly, jobs), total=len(jobs), unit="flight", mininterval=0.5))
    batches: dict[str, list[Run]] = {name: runs[i * args.n : (i + 1) * args.n] for i, name in enumerate(variants)}

    summaries = {name: summarise(batch) for name, batch in batches.items()}
    if args.json:
        labelled = [
            asdict(flown) | ({"setting": name} if args.sweep else {}) for name in batches for flown in batches[name]
        ]
        print(json.dumps({"summary": summarise(runs), "runs": labelled} | ({"sweep": summaries} if args.sweep else {})))
    else:
        for name, batch in batches.items():
            print(f"{name}\n" * bool(args.sweep) + describe(summaries[name], batch))
            worst = max(batch, key=lambda flown: (bool(flown.crashed), bool(flown.failure), flown.miss or 0))
            print(f"  To watch the worst: {_replay_command(args, config, name, worst)}")
    for fault in config.sim.faults:
        if not any(fault.strip() in flown.faults_fired for flown in runs):
            say(f"Warning: the moment for {fault} never came in any run.")
    if args.plot:
        points = {name: [p for flown in batch for p in flown.landing_points] for name, batch in batches.items()}
        draw_landings(points, config.mission.drop_offset, config.mission.capture_radius, args.plot)
    return 0
