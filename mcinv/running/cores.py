"""How many cores this process may use."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

_CGROUPS, _OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_QUOTA_FILES = (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"))
"""Of versions 2 and 1 of Linux's control groups."""


def _quotas() -> Iterator[float]:
    """A container's, and those of the groups above it."""
    groups = {Path()}
    with contextlib.suppress(OSError):
        for line in _OWN_GROUPS.read_text().splitlines():
            cgroup = Path(line.rpartition(":")[2].lstrip("/"))
            groups |= {cgroup, *cgroup.parents}
    for folder in (
        _CGROUPS / controller / group for controller in ("", "cpu", "cpu,cpuacct") for group in groups
    ):
        for names in _QUOTA_FILES:
            with contextlib.suppress(OSError, ValueError):
                quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
                if quota > 0 and period > 0:
                    yield quota / period


def available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *map(math.ceil, _quotas())])


MOST_WORKERS = 1024
"""Each is a thread and perhaps a process, and no one machine has use for more."""
