import errno
import os
import stat

import pytest

from qmart.io._output import replacing

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, pipes and permission bits")


@pytest.fixture
def old(tmp_path):
    (path := tmp_path / "bounds.csv").write_text("old")
    return path


def write(path, failure=None):
    with replacing(path) as file:
        file.write(b"new")
        if failure is not None:
            raise failure


def test_the_old_content_stands_until_the_block_ends(old):
    with replacing(old) as file:
        file.write(b"new")
        file.flush()
        assert old.read_text() == "old"
    assert old.read_text() == "new"
    assert list(old.parent.iterdir()) == [old]


@pytest.mark.parametrize("failure", [ValueError, KeyboardInterrupt])
def test_a_failure_leaves_no_trace(old, failure):
    for path in (old, old.with_name("other.csv")):
        with pytest.raises(failure):
            write(path, failure)
    assert old.read_text() == "old"
    assert list(old.parent.iterdir()) == [old]


def test_errors_name_the_file_that_was_asked_for(old):
    full = OSError(errno.ENOSPC, "No space left on device")
    for path, failure in [(old, full), (old.parent, None), (old.with_name("no") / "a", None)]:
        with pytest.raises(OSError, match=path.name) as raised:
            write(path, failure)
        assert raised.value.filename == str(path)
    assert old.read_text() == "old"


def test_an_error_about_another_file_keeps_its_name(old):
    with pytest.raises(FileNotFoundError, match="quotes"), replacing(old):
        old.with_name("quotes.csv").read_text()


@posix
def test_permissions_are_kept_or_are_those_of_any_new_file(old):
    write(new := old.with_name("new.csv"))
    assert new.stat().st_mode == old.stat().st_mode
    old.chmod(0o640)
    write(old)
    assert stat.S_IMODE(old.stat().st_mode) == 0o640


@posix
def test_a_link_stays_a_link(old):
    (link := old.with_name("latest.csv")).symlink_to(old)
    write(link)
    assert link.is_symlink()
    assert old.read_text() == "new"


@posix
def test_a_pipe_stays_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write(pipe)
        assert reader.read() == b"new"
    assert pipe.is_fifo()
