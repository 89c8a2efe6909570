import subprocess
import sys

import pytest

from benchmarks import made_up, shops
from duewise.model.problem import instance_of
from duewise.sequencing.local import local_search
from duewise.solve.first_run.lookahead import ask_for_search_kernels
from duewise.solve.first_run.rehearsals import Compilation
from duewise.solve.shops import lookahead
from duewise.solve.stepped_search import Settings

UNREACHED = """
import importlib, pkgutil, duewise
from duewise.cli.compile_command import compile_kernels
from duewise.jit.dispatcher import KERNELS
compile_kernels()
for module in pkgutil.walk_packages(duewise.__path__, "duewise."):
    importlib.import_module(module.name)
assert len(KERNELS) > 20
print([f"{kernel.__module__}.{kernel.__name__}" for kernel in KERNELS if not kernel.overloads])
"""


def test_compile_reaches_every_kernel():
    """In a process of its own, where no other test has called any."""
    done = subprocess.run([sys.executable, "-c", UNREACHED], capture_output=True, text=True, check=False)
    assert "Every kernel is compiled" in done.stderr
    assert done.stdout == "[]\n", "add a line to solve/first_run/rehearsals.py that reaches these"


def test_a_compilation_can_be_stopped():
    compilation = Compilation()
    compilation.stop()
    compilation.run()
    assert compilation.done < compilation.total


@pytest.mark.parametrize(("problem", "engine"), [(made_up.shop(0), "General"), (made_up.plant(2, 900), "Convex")])
def test_looking_ahead_reaches_the_search_that_the_run_will_use(monkeypatch, problem, engine):
    """A run hides its errors, so only this would notice them."""
    engines = []
    monkeypatch.setattr(local_search.LocalSearch, "advance", lambda self, *_: engines.append(self.engine) or 1)
    ask_for_search_kernels(instance_of(problem), Settings("auto", 0, None, 2, 0.0, 2**30))
    assert [type(each).__name__ for each in engines] == [engine]


@pytest.mark.parametrize(("orders", "expected"), [(20, {"Walk", "ShopTimer"}), (80, {"ask_for_kernel"})])
def test_looking_ahead_reaches_the_kernels_of_a_shop(monkeypatch, orders, expected):
    reached = set()
    for name in ("Walk", "ShopTimer", "ask_for_kernel"):
        real = getattr(lookahead, name)
        monkeypatch.setattr(lookahead, name, lambda *given, name=name, real=real: reached.add(name) or real(*given))
    ask_for_search_kernels(instance_of(shops.workshop(orders, 8)), Settings("auto", 0, None, 2, 0.0, 2**30))
    assert reached == expected
