"""The best plan that one search over machines has seen, by the search's own prices."""

from duewise.jit import helper, signed
from duewise.sequencing.local.best_found import BestFound
from duewise.sequencing.machines.plant import Plant, cost_and_effort, is_feasible, splice
from duewise.sequencing.pricing.engine import Engine


@helper
def note_if_best(plant: Plant, best_found: BestFound) -> bool:
    cost, count = cost_and_effort(plant)[0], 0
    if cost >= best_found.state.cost - plant.data.tolerance or not is_feasible(plant):
        return False
    best_found.state.cost = cost
    for machine in range(len(plant.machines)):
        state = plant.machines[machine]
        for position in range(1, state.length - 1):
            best_found.orders[count] = plant.order[state.first + position] - 2 * machine
            count += 1
    return True


@helper
def begin(engine: Engine, plant: Plant, best_found: BestFound) -> None:
    """Time the plan that has been loaded."""
    for machine in range(len(plant.machines)):
        tail = plant.machines[machine].length - 1
        splice(engine, plant, machine, signed(1), tail, tail)
    note_if_best(plant, best_found)
