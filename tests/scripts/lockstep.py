"""A script's requests to a flight in lock-step, judged by the simulator's truth."""

import itertools
import math

from missions.requests import AwaitPreflight, Move, Request, Verdict
from missions.snapshot import Command
from sim.lockstep import Lockstep
from station.steps import ScriptSteps
from tests.helpers import configure


class Scripted(Lockstep):
    def __init__(self, *settings, seed=0):
        super().__init__(configure(*settings), seed)
        self.flight, self.steps = self.station.flight, ScriptSteps(self.station)
        self.answers, self._numbers = {}, itertools.count()
        self.track = []
        """Where mocap saw the active and the passive vehicle at each tick."""
        self.ask(AwaitPreflight())
        self.track.clear()

    def tick(self):
        super().tick()
        self.steps.follow(self.world.t)
        self.answers |= {answer.number: answer for answer in self.steps.report().answers}
        self.track.append((self.flight.active.position, self.flight.passive.position))

    def begin(self, action):
        self.steps.take(Request(number := next(self._numbers), action), self.world.t)
        self.tick()
        return number

    def has_ended(self, number):
        return number in self.answers and self.answers[number].verdict is not Verdict.BEGUN

    def await_answer(self, number):
        self.run_until(lambda: self.has_ended(number), 300)
        return self.answers[number]

    def ask(self, action):
        return self.await_answer(self.begin(action))

    def do(self, *actions):
        for action in actions:
            answer = self.ask(action)
            assert answer.verdict is Verdict.DONE, (action, answer)
        return self

    def refusal(self, action):
        answer = self.ask(action)
        assert answer.verdict is Verdict.REFUSED, (action, answer)
        return answer.reason

    def changed(self, **values):
        return self.flight.config.mission.model_copy(update=values)

    def nearest_level_pass(self):
        """The least sideways distance while the passive vehicle was not well above the active one."""
        level = [(a, p) for a, p in self.track if p[2] - a[2] < self.flight.config.docked_spacing + 0.15]
        return min(math.dist(a[:2], p[:2]) for a, p in level)


def hovering(*settings, seed=0):
    return Scripted(*settings, seed=seed).do(Command.TAKE_OFF)


def by(*offset, **options):
    return Move((offset,), relative=True, **options)


def to(*points, **options):
    return Move(points, **options)
