import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import duewise

KERNEL = """
from duewise.jit import kernel
from duewise.tiny_helper import factor

@kernel
def scaled(x):
    return factor() * x
"""
HELPER = """
import os, time
from numba.extending import overload
from duewise.jit import helper

def witness(): ...

@overload(witness)
def _witness():
    # This runs whenever the helper is compiled, in whichever process.
    os.makedirs(os.path.join(os.environ["WITNESS"], str(os.getpid())), exist_ok=True)
    time.sleep(float(os.environ.get("SLOW", 0)))
    return lambda: None

@helper
def factor():
    witness()
    return 2
"""
CALL = "from duewise.tiny_kernel import scaled; print(scaled(21))"


class Installation:
    """A copy of the package with one more kernel, which is quick to compile, and a cache of its own."""

    def __init__(self, folder):
        self.package, self.cache, self.temporary = folder / "site" / "duewise", folder / "cache", folder / "tmp"
        shutil.copytree(Path(duewise.__file__).parent, self.package, ignore=shutil.ignore_patterns("__pycache__"))
        (self.package / "tiny_kernel.py").write_text(KERNEL)
        (self.package / "tiny_helper.py").write_text(HELPER)
        self._witness = folder / "witness"
        self._witness.mkdir()
        self.temporary.mkdir()

    def start(self, code=CALL, before="", prefix=(), **variables):
        script = self.package.parent / "script.py"
        script.write_text(f"{before}\n{code}")
        variables = {
            "DUEWISE_CACHE_DIR": self.cache,
            "TMPDIR": self.temporary,
            "WITNESS": self._witness,
            "PYTHONDONTWRITEBYTECODE": 1,
        } | variables
        environment = os.environ | {name: str(value) for name, value in variables.items()}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen([*prefix, sys.executable, script], env=environment, text=True, **pipes)

    def run(self, *arguments, **more):
        process = self.start(*arguments, **more)
        out, errors = process.communicate()
        assert (process.returncode, errors) == (0, "")
        self.last_pid = process.pid
        return out.strip()

    @property
    def compilers(self):
        """The processes that have compiled the kernel."""
        return [int(path.name) for path in self._witness.iterdir()]


@pytest.fixture
def installed(tmp_path):
    return Installation(tmp_path)
