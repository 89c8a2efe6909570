"""Ctrl-C in compiled code must be a KeyboardInterrupt, and never a crash."""

import ast
import re
import sys
from pathlib import Path

import pytest

import duewise

needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")

IN_A_KERNEL = """
import os, signal, threading
import numpy as np
import duewise as dw
from duewise.timing.chain import Orders, walk
from duewise.model.problem import instance_of
from duewise.timing.machine import Machine

orders = Orders.of(Machine.of(instance_of(dw.Problem(duration=[1.0], cost=dw.costs.DueDate(3)))).frame)
sequence, setups = np.zeros(2_000_000, np.int64), np.zeros(2_000_000)
walk(orders, sequence, setups)
for _ in range(5):
    try:
        threading.Timer(0.02, os.kill, [os.getpid(), signal.SIGINT]).start()
        while True:
            walk(orders, sequence, setups)
    except KeyboardInterrupt:
        print("stopped")
"""
WHILE_LOADING = """
import signal
from numba.core.codegen import CPUCodeLibrary
from duewise.tiny_kernel import scaled

give = CPUCodeLibrary._object_getbuffer_hook
def interrupted(module):
    signal.raise_signal(signal.SIGINT)
    return give(module)
scaled.targetctx.codegen()._engine.set_object_cache(CPUCodeLibrary._object_compiled_hook, interrupted)
try:
    scaled(21)
except KeyboardInterrupt:
    print("stopped", scaled(21))
"""


def test_kernels_return_only_numbers():
    returns = {
        f"{path.stem}.{node.name}": ast.unparse(node.returns)
        for path in Path(duewise.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.FunctionDef) and "kernel" in map(ast.unparse, node.decorator_list)
    }
    assert len(returns) > 50
    plain = {"None", "bool", "int", "float", "tuple"}
    assert [name for name, kind in returns.items() if not set(re.findall(r"\w+", kind)) <= plain] == []


@needs_signals
def test_ctrl_c_in_a_kernel_that_makes_arrays(installed):
    assert installed.run(IN_A_KERNEL).split() == ["stopped"] * 5


@needs_signals
def test_ctrl_c_while_a_kernel_loads_is_not_lost(installed):
    assert installed.run(WHILE_LOADING) == "stopped 42"
