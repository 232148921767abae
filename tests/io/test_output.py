import errno
import os

import pytest

from dwcore.io.output import check_writable, write_atomically

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, pipes and /dev/fd")


def test_checking_leaves_nothing_and_writing_only_the_file(tmp_path):
    check_writable(tmp_path / "out")
    assert os.listdir(tmp_path) == []
    write_atomically(tmp_path / "out", "é\n")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == ["é\n".encode()]


def test_unwritable_paths(tmp_path, save, refused):
    for path, cause in (
        (tmp_path, "folder, not a file"),
        (f"{tmp_path}/new/", "folder, not a file"),
        (tmp_path / "missing" / "out", "folder does not exist"),
        (save("file", "") / "out", "cannot be written"),
        (tmp_path / ("n" * 999), "cannot be written"),
    ):
        assert cause in refused(check_writable, path)
        assert cause in refused(write_atomically, path, "")


def test_a_failed_write_keeps_the_old_content(tmp_path, save, refused, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert "No space" in refused(write_atomically, save("out", "old"), "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@posix
def test_a_link_and_the_permissions_survive(tmp_path, save):
    target, link = save("target", "old"), tmp_path / "link"
    target.chmod(0o600)
    link.symlink_to("target")
    write_atomically(link, b"new")
    assert (link.is_symlink(), target.read_text(), target.stat().st_mode & 0o777) == (True, "new", 0o600)


@posix
def test_a_named_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    check_writable(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_atomically(pipe, "through")
        assert reader.read() == "through"
    assert pipe.is_fifo()


@posix
def test_redirected_standard_output_is_appended_to(capfd):
    print("before")
    check_writable("/dev/stdout")
    write_atomically("/dev/stdout", "result\n")
    assert capfd.readouterr().out == "before\nresult\n"
