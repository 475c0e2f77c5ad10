import errno
import os
import stat

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vnfpp_igraph.errors import VnfppError
from vnfpp_igraph.formats.atomic import atomic_write, write_text
from vnfpp_igraph.formats.text_safety import from_spreadsheet_text, spreadsheet_text, terminal_text


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space"), VnfppError)],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, fault, raised):
    write_text(tmp_path / "file", "old")
    with pytest.raises(raised), atomic_write(tmp_path / "file") as file:
        file.write(b"new")
        raise fault
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_permissions_are_ordinary_for_a_new_file_and_kept_for_an_old_one(tmp_path):
    (tmp_path / "ordinary").touch()
    write_text(tmp_path / "file", "")
    assert (tmp_path / "file").stat().st_mode == (tmp_path / "ordinary").stat().st_mode
    (tmp_path / "file").chmod(0o600)
    write_text(tmp_path / "file", "")
    assert stat.S_IMODE((tmp_path / "file").stat().st_mode) == 0o600


def test_a_link_is_followed(tmp_path):
    (tmp_path / "link").symlink_to("file")
    write_text(tmp_path / "link", "é")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "file").read_bytes() == "é".encode()


def test_an_open_stream_or_a_pipe_is_written_not_replaced(tmp_path):
    with open(tmp_path / "log", "a") as log:
        print("old", file=log, flush=True)
        write_text(f"/dev/fd/{log.fileno()}", "new")
    assert (tmp_path / "log").read_text() == "old\nnew"
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)) as pipe:
        write_text(tmp_path / "pipe", "new")
        assert pipe.read() == "new"


@pytest.mark.parametrize(("name", "remedy"), [("none/file", "Create its"), (".", "name of a file")])
def test_a_bad_target_is_a_clear_error(tmp_path, name, remedy):
    with pytest.raises(VnfppError, match=remedy):
        write_text(tmp_path / name, "")


@given(st.text("=+-@' \t\rab"))
def test_a_name_is_never_a_formula_and_reads_back_as_itself(name):
    cell = spreadsheet_text(name)
    assert not cell.startswith(tuple("=+-@ \t\r"))
    assert from_spreadsheet_text(cell) == name


def test_ordinary_names_are_left_alone():
    for name in ("s0", "'s-Hertogenbosch", "Zürich <1>"):
        assert spreadsheet_text(name) == terminal_text(name) == name


def test_control_characters_become_visible():
    assert terminal_text("a\x1b[2J\n\x9b\u202e") == r"a\x1b[2J\n\x9b\u202e"
