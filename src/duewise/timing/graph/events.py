"""What a moving block will meet, in a binary heap with the nearest first."""

from duewise.jit import helper, unsigned
from duewise.jit.records import Records

LATER, SOONER = 1.0, -1.0  # the two ways to move


class Event:
    distance: float
    step: int
    arc: int  # the arc that becomes tight, or NONE if the step reaches a knot


@helper
def add_event(events: Records[Event], count: int, distance: float, step: int, arc: int) -> int:
    """Add to a binary heap of `count` events, and return their new number."""
    at = count
    while at > 0 and events[unsigned((at - 1) >> 1)].distance > distance:
        events[unsigned(at)] = events[unsigned((at - 1) >> 1)]
        at = (at - 1) >> 1
    event = events[unsigned(at)]
    event.distance, event.step, event.arc = distance, step, arc
    return count + 1


@helper
def drop_event(events: Records[Event], count: int) -> int:
    """Remove the nearest event."""
    count -= 1
    at, child, distance = 0, 1, events[unsigned(count)].distance
    while child < count:
        child += events[unsigned(child + 1)].distance < events[unsigned(child)].distance
        if events[unsigned(child)].distance >= distance:
            break
        events[unsigned(at)] = events[unsigned(child)]
        at, child = child, 2 * child + 1
    events[unsigned(at)] = events[unsigned(count)]
    return count
