"""The download script, against a small archive behind a file URL."""

import hashlib
import io
import runpy
import tarfile

import pytest
from harness import ROOT

SCRIPT = runpy.run_path(str(ROOT / "scripts/get_cifar.py"))


@pytest.fixture
def edition(tmp_path):
    archive = tmp_path / "tiny.tar.gz"
    with tarfile.open(archive, "w:gz") as members:
        for name in ("tiny/test_batch.bin", "../outside.txt"):
            member = tarfile.TarInfo(name)
            member.size = 6
            members.addfile(member, io.BytesIO(b"pixels"))
    data = archive.read_bytes()
    return SCRIPT["Edition"](archive.name, len(data), hashlib.sha256(data).hexdigest(), "tiny")


def test_it_unpacks_and_later_verifies(tmp_path, edition):
    arguments = (edition, tmp_path.as_uri(), tmp_path / "data")
    folder = SCRIPT["fetch"](*arguments)
    assert list((tmp_path / "data").iterdir()) == [folder]
    assert (folder / "test_batch.bin").read_bytes() == b"pixels"
    (tmp_path / edition.archive).unlink()
    assert SCRIPT["fetch"](*arguments) == folder
    (folder / "test_batch.bin").write_bytes(b"pixelz")
    with pytest.raises(ValueError, match="damaged"):
        SCRIPT["fetch"](*arguments)


def test_a_wrong_archive_leaves_nothing(tmp_path, edition):
    (tmp_path / edition.archive).write_bytes(b"<html>Not found</html>")
    with pytest.raises(ValueError, match="checksum"):
        SCRIPT["fetch"](edition, str(tmp_path), tmp_path / "data")
    assert list((tmp_path / "data").iterdir()) == []
