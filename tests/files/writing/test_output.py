import os

import pytest

from duewise.files.writing.output import atomic

pytestmark = pytest.mark.skipif(not hasattr(os, "chown"), reason="files have no owners here")


def replaced(path):
    with atomic(path) as temporary:
        temporary.write_text("new")
    assert path.read_text() == "new"
    return path.stat()


def test_a_replaced_file_keeps_its_owner_and_group(save):
    path, is_root = save("old"), os.getuid() == 0
    groups = [4321] if is_root else [group for group in os.getgroups() if group != path.stat().st_gid]
    if not groups:
        pytest.skip("this user has only one group")
    owner = 1234 if is_root else os.getuid()
    os.chown(path, owner, groups[0])
    path.chmod(0o664)
    status = replaced(path)
    assert (status.st_uid, status.st_gid, status.st_mode & 0o777) == (owner, groups[0], 0o664)


def test_a_file_is_replaced_where_its_owner_cannot_be_kept(save, monkeypatch):
    def refuse(*_):
        raise PermissionError

    path = save("old")
    path.chmod(0o640)
    monkeypatch.setattr(os, "chown", refuse)
    assert replaced(path).st_mode & 0o777 == 0o640
