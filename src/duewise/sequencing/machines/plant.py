"""All machines' sequences under search, laid end to end in flat arrays.

Given the assignment, machines are independent. So `view` cuts one machine's engine, data and sequence out of the
arrays, and all of `pricing/` and `local/` works on those unchanged. Each machine has its own head and tail, so an
*order* here is a mode or one of those.

Views count no references, so only a `helper` may take one. A `kernel` would free its arrays.
"""

from typing import Any, NamedTuple

import numpy as np

from duewise.jit import by_engine, expanded, helper, inline
from duewise.jit.records import Records, records
from duewise.model.arrays import Floats, Ints
from duewise.model.costs.pieces import offsets
from duewise.sequencing.local.moves import AFTER, BEFORE
from duewise.sequencing.machines.choices import Choices
from duewise.sequencing.pricing.convex import Convex
from duewise.sequencing.pricing.engine import Engine, commit, engine_for
from duewise.sequencing.pricing.general import General
from duewise.sequencing.pricing.packed import Packed
from duewise.sequencing.pricing.search_data import BACKWARDS, FORWARDS, SearchData
from duewise.sequencing.pricing.sequence import Move, Position, Sequence, Totals, draft, keeps_deadlines


class MachineState:
    first: int  # its orders, and its positions, are `first:stop`
    stop: int
    length: int  # of its sequence, with the head and the tail
    table: int  # of its setups
    blur: float
    has_setups: bool
    fair_time: float
    fair_cost: float
    rebate: float  # of its orders together
    changed: bool  # since the search last looked


class Mode:
    task: int  # -1 for a head or a tail
    due: float
    rebate: float  # the head and the tail charge all the time between them as idle, and work is not


class Place:
    machine: int
    position: int
    changed_seams: int  # since the task's moves were last looked at


class Plant(NamedTuple):
    data: SearchData  # of all orders; its setups are the largest of any machine
    setups: Floats  # [table, from, to, TIME or COST]
    machines: Records[MachineState]
    totals: Records[Totals]
    order: Ints
    draft: Ints
    at: Records[Position]
    modes: Records[Mode]  # by order
    order_of: Ints  # [task, machine]; -1 where the machine cannot do the task
    places: Records[Place]  # by task
    clocks: Floats


def plant_of(choices: Choices, datas: list[SearchData], due: Floats) -> tuple[Engine, Plant]:
    """`datas` are by machine, and `due` by mode. The sequences are empty until `load`."""
    count, convex = len(datas), all(frame.convex for frame in choices.frames)
    distinct, table = np.unique(choices.alike, return_inverse=True)
    kinds = max(len(data.setups) for data in datas)
    setups = np.zeros((len(distinct), kinds, kinds, 2))
    for own, machine in zip(setups, distinct.tolist(), strict=True):
        own[: len(datas[machine].setups), : len(datas[machine].setups)] = datas[machine].setups
    first = choices.first + 2 * np.arange(count + 1)
    machines = records(MachineState, count, first=first[:-1], stop=first[1:], table=table)
    machines["blur"], machines["has_setups"] = [data.blur for data in datas], [data.has_setups for data in datas]
    machines["fair_time"], machines["fair_cost"] = np.transpose([data.fair_setup for data in datas])
    size, order = int(first[-1]), np.arange(len(choices.task)) + 2 * choices.machine
    modes, order_of = records(Mode, size, task=-1), np.full((choices.size, count), -1)
    modes["task"][order], order_of[choices.task, choices.machine] = choices.task, order
    modes["due"][order] = due
    modes["rebate"][order] = np.concatenate([frame.idle_cost * frame.duration for frame in choices.frames])
    engines = [engine_for(data, convex) for data in datas]
    if len({type(engine) for engine in engines}) > 1:
        engines = [engine_for(data, convex, may_pack=False) for data in datas]
    return _joined_engine(engines), Plant(
        data=_joined_data(datas, setups.max(axis=0)),
        setups=setups,
        machines=machines,
        totals=records(Totals, count),
        order=np.zeros(size, np.int64),
        draft=np.zeros(size, np.int64),
        at=records(Position, size),
        modes=modes,
        order_of=order_of,
        places=records(Place, choices.size),
        clocks=choices.clocks,
    )


def _end_to_end(arrays: list[Any], axis: int = 0) -> Any:
    return np.concatenate(arrays, axis, dtype=arrays[0].dtype)  # records would lose their type


def _joined_data(datas: list[SearchData], setups: Floats) -> SearchData:
    sides = [(data, data.first[side]) for side in (FORWARDS, BACKWARDS) for data in datas]
    first = offsets(np.concatenate([np.diff(own) for _, own in sides]))
    middle = len(first) // 2
    return datas[0]._replace(
        orders=_end_to_end([data.orders for data in datas]),
        kind=np.concatenate([data.kind for data in datas]),
        setups=setups,
        first=np.array([first[: middle + 1], first[middle:]]),
        rows=np.concatenate([data.rows[own[0] : own[-1]] for data, own in sides]),
        tolerance=max(data.tolerance for data in datas),
        excess=max(data.excess for data in datas),
    )


def _joined_engine(engines: list[Any]) -> Engine:
    """Of engines of one class."""
    engine = engines[0]
    if isinstance(engine, Packed):
        return engine

    def joined(name: str, axis: int = 0) -> Any:
        return _end_to_end([getattr(each, name) for each in engines], axis)

    shared = {name: joined(name) for name in ("size", "least", "valid", "floor")}
    slots = offsets(np.array([len(each.size) for each in engines]))
    if isinstance(engine, Convex):
        events = np.empty((slots[-1], max(each.events.shape[1] for each in engines)))
        return engine._replace(**shared, events=events, domain=joined("domain"), lowest=joined("lowest", 1))
    assert isinstance(engine, General)
    functions = np.empty((slots[-1], *engine.functions.shape[1:]))
    functions[slots[:-1], 0] = engine.functions[0, 0]
    scratch, horizon = max((each.scratch for each in engines), key=len), max(each.horizon for each in engines)
    return engine._replace(
        **shared, functions=functions, scratch=scratch, settles=joined("settles", 1), horizon=horizon
    )


def load(engine: Engine, plant: Plant, choices: Choices, plan: Ints) -> None:
    """Put a plan in the drafts, for `begin` to time."""
    machines = plant.machines
    plant.at["end"] = np.nan
    for machine, orders in choices.sequences(plan):
        first, stop = machines["first"][machine], machines["stop"][machine]
        sequence = np.concatenate([[stop - 2], first + orders, [stop - 1]])
        plant.order[first : first + len(sequence)] = plant.draft[first : first + len(sequence)] = sequence
        machines["length"][machine] = len(sequence)
        if not isinstance(engine, Packed):
            engine.valid[2 * machine : 2 * machine + 2] = -1, len(sequence)


@inline
def _slots(state: MachineState, machine: int) -> slice:
    return slice(2 * state.first + 3 * machine, 2 * state.stop + 3 * machine + 3)


@inline
def _own_packed(engine: Packed, state: MachineState, machine: int) -> Packed:
    return engine


@inline
def _own_convex(engine: Convex, state: MachineState, machine: int) -> Convex:
    events, size, least, domain, valid, floor, lowest, shortlist, nearby = engine
    own, valid = _slots(state, machine), valid[2 * machine : 2 * machine + 2]
    return Convex(events[own], size[own], least[own], domain[own], valid, floor, lowest, shortlist, nearby)


@inline
def _own_general(engine: General, state: MachineState, machine: int) -> General:
    functions, size, least, scratch, valid, floor, settles, horizon, _, shortlist, nearby = engine
    own, valid, blur = _slots(state, machine), valid[2 * machine : 2 * machine + 2], state.blur / 16
    return General(
        functions[own], size[own], least[own], scratch, valid, floor, settles, horizon, blur, shortlist, nearby
    )


@inline
def _nothing_stored(engine: Packed, stop: int, growth: int) -> None:
    pass


@inline
def _shift_suffixes(engine: Convex | General, stop: int, growth: int) -> None:
    engine.valid[BACKWARDS] = max(engine.valid[BACKWARDS], stop) + growth


_own_engine = by_engine({Packed: _own_packed, Convex: _own_convex, General: _own_general})
_note_growth = by_engine({Packed: _nothing_stored, Convex: _shift_suffixes, General: _shift_suffixes})


class Positions(NamedTuple):
    order: Ints
    draft: Ints  # with room for all that the machine can do
    at: Records[Position]


@inline
def positions_of(plant: Plant, machine: int) -> Positions:
    state = plant.machines[machine]
    first, stop = state.first, state.first + state.length
    return Positions(plant.order[first:stop], plant.draft[first : state.stop], plant.at[first:stop])


@expanded
def sequence_of(plant: Plant, machine: int) -> Sequence:
    order, drafted, at = positions_of(plant, machine)
    return Sequence(order, drafted, at, plant.totals[machine])


@inline
def data_of(plant: Plant, machine: int) -> SearchData:
    state, data = plant.machines[machine], plant.data
    return SearchData(
        data.orders,
        data.kind,
        plant.setups[state.table],
        data.first,
        data.rows,
        state.blur,
        data.tolerance,
        data.excess,
        state.has_setups,
        (state.fair_time, state.fair_cost),
    )


@expanded
def view(engine: Engine, plant: Plant, machine: int) -> tuple[Engine, SearchData, Sequence]:
    return _own_engine(engine, plant.machines[machine], machine), data_of(plant, machine), sequence_of(plant, machine)


@helper
def splice(engine: Engine, plant: Plant, machine: int, first: int, stop: int, drafted: int) -> None:
    """Put a machine's `draft[first:drafted]` in the place of its positions `first:stop`, and time it."""
    state, growth = plant.machines[machine], drafted - stop
    for step in range(state.length - stop if growth else 0):
        old = state.first + (state.length - 1 - step if growth > 0 else stop + step)
        plant.order[old + growth], plant.at[old + growth] = plant.order[old], plant.at[old]
    state.length, state.changed, state.rebate = state.length + growth, True, 0.0
    own, data, sequence = view(engine, plant, machine)
    _note_growth(own, stop, growth)
    commit(own, data, sequence, first, drafted)
    for position in range(1, state.length - 1):
        mode = plant.modes[sequence.order[position]]
        plant.places[mode.task].machine, plant.places[mode.task].position = machine, position
        state.rebate += mode.rebate


@helper
def make_move(engine: Engine, plant: Plant, machine: int, move: Move) -> None:
    draft(sequence_of(plant, machine), move)
    splice(engine, plant, machine, move.first, move.stop, move.stop)


@helper
def mark_seam(plant: Plant, machine: int, position: int) -> None:
    """Mark the seam before a position as changed, for the tasks on both sides of it."""
    for beside, seam in ((position - 1, AFTER), (position, BEFORE)):
        task = plant.modes[plant.order[plant.machines[machine].first + beside]].task
        if task >= 0:
            plant.places[task].changed_seams |= seam


@helper
def cost_and_effort(plant: Plant) -> tuple[float, float]:
    """The cost is off by a constant."""
    cost = effort = 0.0
    for machine in range(len(plant.machines)):
        cost += plant.totals[machine].total - plant.machines[machine].rebate
        effort += plant.totals[machine].effort
    return cost, effort


@helper
def is_feasible(plant: Plant) -> bool:
    feasible = True
    for machine in range(len(plant.machines)):
        feasible &= keeps_deadlines(data_of(plant, machine), sequence_of(plant, machine))
    return feasible
