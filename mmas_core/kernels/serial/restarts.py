"""ACOTSP's schedule, which `serial` keeps since it stands in for that program."""

from dataclasses import replace

import numpy as np

from mmas_core.kernels.common.engine import Engine
from mmas_core.kernels.common.schedule import Schedule, Tour
from mmas_core.kernels.serial.serial_engine import SerialEngine

_ELITE_DEPOSIT_PERIOD = 25
_CHECK_PERIOD = 100
_PATIENCE = 250


class Restarts(Schedule):
    engine: SerialEngine

    def __init__(self, engine: Engine, greedy: Tour) -> None:
        super().__init__(engine, greedy)
        self._best_since_restart = greedy

    def observe(self, latest: Tour) -> None:
        super().observe(latest)
        if self._best_since_restart.gives_way_to(latest):
            self._best_since_restart = latest

    def depositor(self) -> Tour:
        is_elite = self.latest.iteration % _ELITE_DEPOSIT_PERIOD == 0
        return self._best_since_restart if is_elite else self.latest

    def decide_restart(self) -> bool:
        """After long with no better tour, once two strong trails a city leave one tour."""
        idle = self.latest.iteration - self._best_since_restart.iteration
        if self.latest.iteration % _CHECK_PERIOD or idle <= _PATIENCE:
            return False
        trails = np.take_along_axis(self.engine.trails.base, self.engine.candidates.base, axis=1)
        weakest = trails.min(axis=1, keepdims=True)
        strong = trails > weakest + 0.05 * (trails.max(axis=1, keepdims=True) - weakest)
        if strong.sum() > 2 * len(trails):
            return False
        self._best_since_restart = replace(self.latest, iteration=0)
        return True
