"""How often to try each kind of move.

That differs from shop to shop, and as a plan cools. So each kind gets a share in proportion to how much its accepted
moves have lately changed the cost, for the work that it took (Hustin and Sangiovanni-Vincentelli, 1987).
"""

import numpy as np

from duewise.jit.records import Records
from duewise.model.arrays import Floats
from duewise.sequencing.shop.data import Shop
from duewise.sequencing.shop.moves import CHANGE_RULE, JOIN_FAMILY, KINDS, REASSIGN, Tally

_MEMORY = 100_000  # moves
_EVEN = 0.15  # this share is spread evenly, so that no kind is forgotten


def useful_kinds(shop: Shop, has_rules: bool) -> Floats:
    """1 for each kind that can change anything, and 0 for the others. All come twice: the second are the critical."""
    useful = np.ones(KINDS)
    useful[JOIN_FAMILY] = shop.setup_time.any() or shop.setup_cost.any()
    useful[REASSIGN] = len(shop.modes) > len(shop.tasks)
    useful[CHANGE_RULE] = has_rules and shop.pulls
    return np.tile(useful, 2)


class Mix:
    def __init__(self) -> None:
        self._change, self._work = np.zeros(2 * KINDS), np.zeros(2 * KINDS)

    def record(self, tallies: Records[Tally]) -> None:
        """Take the tallies of a walk, and clear them."""
        kept = np.exp(-tallies["tried"].sum() / _MEMORY)
        self._change, self._work = kept * self._change + tallies["change"], kept * self._work + tallies["work"]
        tallies["tried"] = tallies["change"] = tallies["work"] = 0

    def shares(self, useful: Floats) -> Floats:
        """Cumulative."""
        worth = _PRIOR * useful * (self._change / (self._work + 1)) ** _POWER
        shares = np.cumsum(_EVEN * useful / useful.sum() + (1 - _EVEN) * worth / (worth.sum() or 1.0))
        return shares / shares[-1]


_POWER = 1.0
_PRIOR = np.ones(24)
