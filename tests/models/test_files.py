import os
import stat

import pytest

from mortalis.storage.atomic import replacing

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


def test_the_target_changes_only_at_the_end(tmp_path):
    target = tmp_path / "out.csv.gz"
    target.write_text("old")
    with replacing(str(target)) as temporary:
        temporary.write_text("new")
        assert (temporary.parent, temporary.suffixes) == (tmp_path, [".csv", ".gz"])
        assert target.read_text() == "old"
    assert target.read_text() == "new"
    assert list(tmp_path.iterdir()) == [target]


def test_an_interruption_leaves_the_earlier_file_and_nothing_else(tmp_path):
    def interrupted(path):
        with replacing(path) as temporary:
            temporary.write_text("half")
            raise KeyboardInterrupt

    target = tmp_path / "out"
    target.write_text("old")
    for path in (target, tmp_path / "new"):
        with pytest.raises(KeyboardInterrupt):
            interrupted(path)
    assert target.read_text() == "old"
    assert list(tmp_path.iterdir()) == [target]


@posix
def test_permissions_are_those_that_open_would_give(tmp_path):
    (tmp_path / "usual").touch()
    (tmp_path / "private").touch(0o600)
    for name in ("new", "private"):
        with replacing(tmp_path / name) as temporary:
            temporary.write_text("x")
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "usual").stat().st_mode
    assert stat.S_IMODE((tmp_path / "private").stat().st_mode) == 0o600


@posix
def test_links_and_pipes_stay_what_they_are(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    with replacing(tmp_path / "link") as temporary:
        temporary.write_text("x")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "real").read_text() == "x"
    os.mkfifo(tmp_path / "pipe")
    with replacing(tmp_path / "pipe") as temporary:
        assert temporary == tmp_path / "pipe"
    assert (tmp_path / "pipe").is_fifo()


def test_errors_name_the_target(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"out\.nc"), replacing(tmp_path / "no/out.nc"):
        pass
    with pytest.raises(IsADirectoryError), replacing(tmp_path):
        pass
