"""Which steps of the guided set-up are done. It is kept in a file beside the lab's config."""

from datetime import datetime
from enum import Enum
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel, TypeAdapter, ValidationError

from config.editing import changes_between
from config.listing import settings_in
from config.settings import Config
from gui.setup_steps import STEPS, Goal, Job, Step
from host.errors import InputError
from host.replacing import replacing
from host.text import read_text

_MOST_CHARACTERS = 200_000  # a whole set-up takes about 10,000


class Standing(Enum):
    TO_DO = "to do"
    AGAIN = "do again"
    DONE = "done"
    NOT_NEEDED = "not needed"


class Status(NamedTuple):
    standing: Standing
    detail: str = ""

    @property
    def is_open(self) -> bool:
        return self.standing in (Standing.TO_DO, Standing.AGAIN)


class _Replaced(BaseModel):
    """A setting that a measurement changed."""

    measured: Any
    earlier: Any
    was_the_presets: bool


class _Result(BaseModel):
    when: str
    found: str
    simulated: bool
    settings: dict[str, Any]
    """Those that it rests on, as they were."""
    replaced: dict[str, _Replaced] = {}
    """Only by a measurement on the simulator, which must not stay in the config of real vehicles."""


_RESULTS = TypeAdapter(dict[str, _Result])


def progress_path(config_path: Path) -> Path:
    return config_path.with_name(f"{config_path.name}.progress.json")


def _values(config: Config) -> dict[str, Any]:
    return {setting.key: setting.value for setting in settings_in(config)}


def _replaced(before: Config, after: Config) -> dict[str, _Replaced]:
    earlier, presets = _values(before), _values(before.defaults())
    return {
        key: _Replaced(measured=value, earlier=earlier[key], was_the_presets=earlier[key] == presets[key])
        for key, value in changes_between(before, after).items()
    }


class Progress:
    def __init__(self, config_path: Path | None = None) -> None:
        """A file that is missing or damaged means that nothing is done."""
        self._results: dict[str, _Result] = {}
        if config_path:
            try:
                self._results = _RESULTS.validate_json(read_text(progress_path(config_path), _MOST_CHARACTERS))
            except (InputError, ValidationError):
                return

    def save(self, config_path: Path) -> None:
        if self._results or progress_path(config_path).exists():
            with replacing(progress_path(config_path)) as file:
                file.write(_RESULTS.dump_json(self._results, indent=1).decode() + "\n")

    def record(
        self, goal: Goal, config: Config, found: str, before: Config | None = None, *, on_hardware: bool = False
    ) -> None:
        """For a measurement, `before` is the config without it. `on_hardware` overrules a simulated config."""
        values, last = _values(config), self._results.get(goal.key)
        replaced = _replaced(before, config) if before and config.is_simulated else {}
        # After two measurements on the simulator, the lab's own value is the one from before the first.
        for key, first in last.replaced.items() if last and replaced else ():
            replaced[key] = first.model_copy(update={"measured": values.get(key)})
        self._results[goal.key] = _Result(
            when=f"{datetime.now().astimezone():%Y-%m-%d %H:%M}",
            found=found,
            simulated=config.is_simulated and not on_hardware,
            settings={key: values[key] for key in goal.rests_on},
            replaced=replaced,
        )

    def forget(self, goal: Goal) -> None:
        self._results.pop(goal.key, None)

    def without_simulated(self, config: Config) -> dict[str, Any]:
        """The lab's own value of each setting that still holds what was measured on the simulator."""
        replaced = [pair for result in self._results.values() for pair in result.replaced.items()]
        if not replaced:
            return {}
        values, presets = _values(config), _values(config.defaults())
        return {
            key: presets[key] if one.was_the_presets else one.earlier
            for key, one in replaced
            if key in values and values[key] == one.measured
        }

    def of_goals(self, config: Config) -> dict[Goal, Status]:
        values = _values(config)
        statuses = {}
        for step in STEPS:
            why_not = step.why_not_needed(config)
            for goal in step.goals:
                statuses[goal] = Status(Standing.NOT_NEEDED, why_not) if why_not else self._of(goal, config, values)
        return statuses

    def _of(self, goal: Goal, config: Config, values: dict[str, Any]) -> Status:
        result = self._results.get(goal.key)
        if result is None:
            measured = _is_measured(goal, config)
            return Status(Standing.DONE, "The config holds a measurement") if measured else Status(Standing.TO_DO)
        if result.simulated and not config.is_simulated:
            return Status(Standing.AGAIN, "It was done on the simulator, and these are real vehicles")
        if changed := [key for key in goal.rests_on if result.settings.get(key) != values[key]]:
            return Status(Standing.AGAIN, f"It was done on {result.when}, but {changed[0]} has changed since")
        return Status(Standing.DONE, f"{result.found} ({result.when}{', simulated' * result.simulated})")


def _is_measured(goal: Goal, config: Config) -> bool:
    """By the commands, which leave no record here. Nobody types these two settings."""
    if goal.job is Job.TUNE and goal.role:
        return any(getattr(config, goal.role).weight_offset)
    return goal.job is Job.SEAT and config.mocap.seat is not None


def standing_of(step: Step, statuses: dict[Goal, Status]) -> Standing:
    """That of its least finished goal."""
    return min((statuses[goal].standing for goal in step.goals), key=list(Standing).index)


def open_steps(statuses: dict[Goal, Status]) -> list[Step]:
    return [step for step in STEPS if any(statuses[goal].is_open for goal in step.goals)]
