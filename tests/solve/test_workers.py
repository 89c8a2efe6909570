"""The threads of one search."""

import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import repeat

import pytest

from duewise.solve.workers import run_freely


def test_ctrl_c_while_a_thread_starts_stops_that_thread(monkeypatch):
    submit, gave_up = ThreadPoolExecutor.submit, threading.Event()

    def interrupted(*arguments):
        submit(*arguments)
        assert started.wait(60)
        raise KeyboardInterrupt

    def go_on():
        started.set()
        return not gave_up.wait(0.01)

    started, rescue = threading.Event(), threading.Timer(30, gave_up.set)
    monkeypatch.setattr(ThreadPoolExecutor, "submit", interrupted)
    rescue.start()
    with pytest.raises(KeyboardInterrupt):
        run_freely(None, [repeat(None), repeat(None)], iter(()), go_on)
    rescue.cancel()
    assert not gave_up.is_set()
