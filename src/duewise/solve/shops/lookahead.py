"""Asks for a shop's kernels at the start of a first run, so that they compile side by side.

The search's own takes longest. While the run waits for that, it would not reach those of the dispatch rule and of the
last timing.
"""

from itertools import count

import numpy as np

from duewise.model.instance import Instance
from duewise.model.plant.tasks import depths
from duewise.sequencing.shop.annealing import Walk
from duewise.sequencing.shop.building import build_shop
from duewise.sequencing.shop.data import Shop
from duewise.sequencing.shop.dispatch import Dispatcher, Rule
from duewise.sequencing.shop.search import is_long, is_timed_exactly
from duewise.sequencing.shop.sequences import Choices
from duewise.sequencing.shop.timetable.annealing import ask_for_kernel
from duewise.solve.shops.shop_timer import ShopTimer
from duewise.solve.threads import threads

_MOST_TIMED, _TIMING_STEPS = 2000, 3  # tasks, beyond which even so few steps of a timing would take a while


def ask_for_shop_kernels(instance: Instance, method: str) -> None:
    """Hand any plan to each, and throw away what they make of it."""
    assert instance.precedence is not None
    steps, size = build_shop(instance), instance.tasks
    try:
        while True:
            next(steps)
    except StopIteration as stop:
        shop = stop.value
    order = np.lexsort((depths(size, *instance.precedence[:2]), ~shop.tasks["fixed"]))
    choices = Choices(order, shop.tasks["first_mode"].copy(), np.zeros(size, np.int64), np.zeros(size))
    if method == "auto" and is_long(shop, anneals=True):  # the run itself keeps the other core busy
        ask_for_kernel(shop, choices)
        return
    with threads(1) as pool:
        others = pool.submit(_dispatch_and_time, instance, shop)
        Walk(shop, choices, np.random.default_rng(0), is_timed_exactly(shop))
        others.result()


def _dispatch_and_time(instance: Instance, shop: Shop) -> None:
    choices = Dispatcher(shop).plan(Rule())
    if instance.tasks <= _MOST_TIMED:
        timer, steps = ShopTimer(instance), count()
        timer.out_of_time = lambda: next(steps) >= _TIMING_STEPS
        timer.attempt(choices.mode[choices.order])
