"""Which of its cost's slopes a node of a `Forest` is on. Its limits are bends too, so they need no care."""

from duewise.jit import helper, inline, unsigned
from duewise.jit.records import Records
from duewise.timing.graph.cold.forest import Bend, Force, Forest, Node
from duewise.timing.graph.knots import plus


@inline
def edge(node: Node, way: float) -> float:
    """How far the node can go before its slope changes."""
    return node.later if way > 0 else node.sooner


@inline
def slope_beyond(bends: Records[Bend], force: Force, way: float) -> float:
    """The slope on the far side of that edge."""
    bend = bends[unsigned(force.bend)]
    return bend.after if way > 0 else bends[unsigned(force.bend - (bend.before == force.slope))].before


@helper
def put_on_slope(bends: Records[Bend], node: Node, force: Force, slope: float) -> None:
    at = force.bend
    while bends[unsigned(at)].after <= slope:
        at += 1
    while bends[unsigned(at)].before > slope:
        at -= 1
    bend = bends[unsigned(at)]
    force.slope, force.bend = slope, at
    node.sooner, node.later = bends[unsigned(at - (bend.before == slope))].time, bend.time


@inline
def take_up(forest: Forest, index: int, way: float, pull: float) -> float:
    """Let the bend at a node's edge take up what it can of a pull that way, and return the rest."""
    force = forest.forces[unsigned(index)]
    steepest = slope_beyond(forest.bends, force, way)
    slope = steepest if way * (steepest - force.slope) <= pull else force.slope + way * pull
    rest = plus(pull, way * (force.slope - slope)) if slope == steepest else 0.0
    force.pull = plus(force.pull, force.slope - slope)
    put_on_slope(forest.bends, forest.nodes[unsigned(index)], force, slope)
    return rest


@inline
def rest_on_bend(forest: Forest, index: int) -> None:
    """If a node is pulled against a bend of its own, let that take up what it can."""
    node, force = forest.nodes[unsigned(index)], forest.forces[unsigned(index)]
    if force.pull and node.end == edge(node, force.pull):
        balanced, steepest = plus(force.slope, force.pull), slope_beyond(forest.bends, force, force.pull)
        slope = min(balanced, steepest) if force.pull > 0 else max(balanced, steepest)
        force.pull = plus(balanced, -slope)
        put_on_slope(forest.bends, node, force, slope)
