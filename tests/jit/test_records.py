import numpy as np

from duewise.jit.records import empty_together


class Odd:
    value: float
    flag: bool


def test_records_that_share_an_allocation_do_not_overlap():
    parts = empty_together((Odd, 7), (Odd, 0), (Odd, 64), (Odd, 1))
    for number, part in enumerate(parts):
        part["value"], part["flag"] = number, True
    assert [part["value"].tolist() for part in parts] == [[0] * 7, [], [2] * 64, [3]]
    assert all(np.asarray(part).ctypes.data % 64 == 0 for part in parts if len(part))
