"""Compiling in child processes."""

import os
import signal
import sys
import time

import pytest

IN_A_THREAD = """
import time
from duewise.solve.threads import threads
from duewise.tiny_kernel import scaled
with threads(1) as pool:
    pool.submit(scaled, 21)
    time.sleep(900)
"""


def test_the_callers_script_runs_once(installed, tmp_path):
    assert installed.run(before=f"open({str(tmp_path / 'runs')!r}, 'a').write('x')") == "42"
    assert (tmp_path / "runs").read_text() == "x"
    assert installed.last_pid not in installed.compilers


@pytest.mark.parametrize("before", ["import sys; sys.frozen = True", "import sys; sys.executable += '-missing'"])
def test_with_no_python_to_start_it_compiles_in_place(installed, before):
    assert installed.run(before=before) == "42"
    assert installed.compilers == [installed.last_pid]


def test_an_error_in_a_kernel_reaches_the_caller(installed):
    errors = installed.start("from duewise.tiny_kernel import scaled; scaled(None)").communicate()[1]
    assert "TypingError" in errors


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("script", [{}, {"code": IN_A_THREAD}])
def test_ctrl_c_waits_for_no_compiler_and_leaves_none(installed, script):
    process = installed.start(SLOW=900, **script)
    try:
        while not installed.compilers:
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in process.communicate(timeout=60)[1]
    finally:
        process.kill()
    with pytest.raises(ProcessLookupError):
        os.kill(installed.compilers[0], 0)


def test_compiling_is_announced_once_and_is_off_the_clock(installed):
    code = """
from duewise.cli.compiling import compiling_notice
from duewise.sequencing.stopwatch import now
from duewise.tiny_kernel import scaled
import time
with compiling_notice():
    began, wall = now(), time.perf_counter()
    scaled(1), scaled(1.0)
print(time.perf_counter() - wall - (now() - began))
"""
    out, errors = installed.start(code, SLOW=1).communicate()
    assert errors == "Note: compiling, first run only ...\n"
    assert float(out) > 1
