"""The paper's priority queue: a leftist heap with an O(1) add-to-all (its operations 1 to 6).

Each key is stored less its parent's. Melding follows the two right spines, so it, insertion and deletion take O(log n).
"""

from dataclasses import dataclass


@dataclass(slots=True)
class _Node:
    key: float  # less the parent's key, so that changing the root's changes them all
    item: int
    left: "_Node | None" = None
    right: "_Node | None" = None
    rank: int = 1


class MeldableHeap:
    def __init__(self) -> None:
        self._root: _Node | None = None

    def __bool__(self) -> bool:
        return self._root is not None

    def find_min(self) -> tuple[float, int]:
        """The least key and its item."""
        assert self._root is not None
        return self._root.key, self._root.item

    def delete_min(self) -> None:
        assert self._root is not None
        key = self._root.key
        self._root = _meld(self._root.left, self._root.right)
        self.add_to_all(key)

    def insert(self, item: int, key: float) -> None:
        self._root = _meld(self._root, _Node(key, item))

    def meld(self, other: "MeldableHeap") -> None:
        self._root, other._root = _meld(self._root, other._root), None

    def add_to_all(self, amount: float) -> None:
        if self._root is not None:
            self._root.key += amount


def _meld(one: _Node | None, other: _Node | None) -> _Node | None:
    """Meld two heaps whose root keys count from the same origin."""
    if one is None or other is None:
        return one or other
    if other.key < one.key:
        one, other = other, one
    other.key -= one.key
    one.right = _meld(one.right, other)
    if _rank(one.left) < _rank(one.right):
        one.left, one.right = one.right, one.left
    one.rank = _rank(one.right) + 1
    return one


def _rank(node: _Node | None) -> int:
    return 0 if node is None else node.rank
