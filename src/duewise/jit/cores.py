"""How many cores this process can keep busy.

The quota is read here, and not by joblib's `cpu_count`, which takes longer to import than the kernels take to load and
sees only the root control group, so that it misses the quota of a systemd service.
"""

import contextlib
import math
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path


@cache
def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, cpu_quota(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))))


def cpu_quota(memberships: Path, mount: Path) -> float:
    """The tightest quota, in cores, of the process's control groups and those above them. Infinite if there is none."""
    quotas = [math.inf]
    for group in _groups(memberships, mount):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # version 2, and version 1
            with contextlib.suppress(OSError, ValueError, ZeroDivisionError):  # "max" means no quota, as does -1
                quota, period = " ".join((group / name).read_text("ascii") for name in names).split()
                quotas.append(int(quota) / int(period))
    return min(quota for quota in quotas if quota > 0)


def _groups(memberships: Path, mount: Path) -> Iterator[Path]:
    try:
        lines = os.fsdecode(memberships.read_bytes()).splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or "cpu" in controllers.split(","):
            # A container may be told its path on the host, and yet have its own group mounted at the top.
            own = Path(path.lstrip("/"))
            yield from (mount / controllers / group for group in (own, *own.parents))
