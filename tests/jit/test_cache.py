"""Whatever happens to the cache costs a recompile, and nothing more."""

import os
import shutil
import sys

import pytest

from duewise.jit import folders

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions and limits")


def test_a_second_run_loads_and_an_upgraded_helper_does_not(installed):
    assert (installed.run(), installed.run(), len(installed.compilers)) == ("42", "42", 1)
    helper = installed.package / "tiny_helper.py"
    helper.write_text(helper.read_text().replace("return 2", "return 3"))
    assert installed.run() == "63"


@pytest.mark.parametrize("imported", ["jit", "tiny_kernel"])
def test_an_upgrade_under_a_running_program_does_not_mix_the_versions(installed, imported):
    helper = installed.package / "tiny_helper.py"
    old = helper.read_text()
    upgrade = f"import duewise.{imported}; open({str(helper)!r}, 'w').write({old.replace('return 2', 'return 10')!r})"
    assert installed.run(before=upgrade) == ("210" if imported == "jit" else "42")
    assert not list(installed.cache.rglob("*.kernel"))


def test_a_damaged_file_is_replaced(installed):
    installed.run()
    (path,) = installed.cache.rglob("*.kernel")
    whole = path.read_bytes()
    for damaged in (b"", whole[:-9] + b"overwrite"):
        path.write_bytes(damaged)
        assert installed.run() == "42"
    assert (installed.run(), len(installed.compilers)) == ("42", 3)


def test_two_first_runs_at_once_compile_once(installed):
    runs = [installed.start(SLOW=3) for _ in range(2)]
    assert [run.communicate() for run in runs] == [("42\n", "")] * 2
    assert len(installed.compilers) == 1


def test_a_home_that_cannot_be_written_falls_back_on_the_temporary_folder(installed):
    installed.cache.write_text("a file where the folder should be")
    assert (installed.run(), installed.run(), len(installed.compilers)) == ("42", "42", 1)
    assert list(installed.temporary.rglob("*.kernel"))


@posix
def test_a_full_disk_still_compiles_in_a_child(installed):
    assert installed.run(before="import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99))") == "42"
    assert len(installed.compilers) == 1
    assert installed.last_pid not in installed.compilers
    assert not [path for path in installed.cache.parent.rglob("*") if path.suffix in (".kernel", ".part")]


@posix
def test_a_read_only_cache_is_used(installed):
    prefix = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if os.getuid() == 0 else []
    if prefix and not shutil.which("setpriv"):
        pytest.skip("root ignores permissions")
    installed.run()
    for path in (installed.cache, *installed.cache.rglob("*")):
        path.chmod(0o555)
    assert (installed.run(prefix=prefix), len(installed.compilers)) == ("42", 1)


@posix
def test_a_file_that_others_could_have_written_is_not_read(tmp_path):
    path = tmp_path / "a.kernel"
    folders.write_whole(path, b"code")
    assert folders.read_trusted(path) == b"code"
    path.chmod(0o664)
    assert folders.read_trusted(path) is None
    if os.getuid() == 0:
        path.chmod(0o644)
        os.chown(path, 54321, -1)
        assert folders.read_trusted(path) is None


def test_only_our_own_old_versions_are_removed(tmp_path):
    versions = [tmp_path / f"kernels-{age:020}" for age in range(6)]
    for age, folder in enumerate([*versions, tmp_path / "other"]):
        folder.mkdir()
        (folder / "a.kernel").touch()
        if folder == versions[-1]:
            (folder / "notes.txt").touch()
        os.utime(folder, (1e9 - age, 1e9 - age))
    next(folders.writable(tmp_path / f"kernels-{'f' * 20}"))
    left = {path for path in tmp_path.rglob("*") if path.is_file()}
    assert left == {folder / "a.kernel" for folder in (*versions[:3], tmp_path / "other")} | {versions[5] / "notes.txt"}
