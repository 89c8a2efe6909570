import math

import pytest

from duewise.jit.cores import cpu_quota

V1 = {"cpu,cpuacct/cpu.cfs_quota_us": "50000\n", "cpu,cpuacct/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("memberships", "files", "quota"),
    [
        ("0::/", {"cpu.max": "150000 100000\n"}, 1.5),
        ("0::/", {"cpu.max": "max 100000\n"}, math.inf),
        ("0::/a/b", {"a/b/cpu.max": "400000 100000", "a/cpu.max": "200000 100000", "c/cpu.max": "1 9"}, 2),
        ("4:memory:/x\n2:cpu,cpuacct:/docker/abc", V1, 0.5),
        ("2:cpu,cpuacct:/", V1 | {"cpu,cpuacct/cpu.cfs_quota_us": "-1"}, math.inf),
        ("nonsense", {"cpu.max": ""}, math.inf),
        (None, {}, math.inf),
    ],
)
def test_the_tightest_quota_counts(tmp_path, memberships, files, quota):
    for name, text in (files | ({"cgroup": memberships} if memberships else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cpu_quota(tmp_path / "cgroup", tmp_path) == quota
