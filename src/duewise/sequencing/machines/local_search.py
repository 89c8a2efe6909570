"""One local search over machines, advanced in short steps."""

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.sequencing.local.best_found import BestFound
from duewise.sequencing.local.local_search import STEP_EFFORT
from duewise.sequencing.machines.choices import Choices
from duewise.sequencing.machines.iterated import Iterated
from duewise.sequencing.machines.plant import load, plant_of
from duewise.sequencing.machines.tabu import Tabu
from duewise.sequencing.pricing.search_data import SearchData, search_data, whole
from duewise.sequencing.targets import Targets

Method = type[Iterated] | type[Tabu]


def whole_data(choices: Choices, targets: Targets, excess: float) -> tuple[list[SearchData], float]:
    """Each machine's data for all its work, and the share by which their costs may be off."""
    found = {}
    for machine in np.unique(choices.alike).tolist():
        frame, own = choices.frames[machine], choices.own(machine, targets)
        found[machine] = search_data(frame, own, whole(frame, own), excess, rough=False)
    return [found[at][0] for at in choices.alike.tolist()], max(error for _, error in found.values())


class LocalSearch:
    def __init__(
        self, method: Method, choices: Choices, datas: list[SearchData], due: Floats, rng: np.random.Generator
    ) -> None:
        """`due` is by mode. Call `restart` first."""
        self.engine, self.plant = plant_of(choices, datas, due)
        self.best_found = BestFound.of(np.zeros(choices.size, np.int64))
        self._method, self._choices, self._rng = method, choices, rng

    def restart(self, plan: Ints) -> None:
        """Forget the best found, and start again from here."""
        load(self.engine, self.plant, self._choices, plan)
        self.best_found.orders[:], self.best_found.state.cost = plan, np.inf
        self.stale = 0  # iterations since the best found last improved
        self._search = self._method.of(self.engine, self.plant, self._rng)
        self._search.advance(self.engine, self.plant, self.best_found, 0, 0.0)

    @property
    def cost(self) -> float:
        """The price of `best_found.orders`, off by a constant."""
        return float(self.best_found.state.cost)

    @property
    def effort(self) -> float:
        return float(self.plant.totals["effort"].sum())

    @property
    def tolerance(self) -> float:
        return self.plant.data.tolerance

    def advance(self, iterations: int) -> int:
        """Go on for at most so many iterations, and return how many it made."""
        before = self.cost
        done = self._search.advance(self.engine, self.plant, self.best_found, iterations, STEP_EFFORT)
        self.stale = self.stale + done if self.cost == before else 0
        return done
