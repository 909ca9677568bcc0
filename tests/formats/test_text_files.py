import codecs
import os
import warnings

import pytest

from jaxplate import InputError
from jaxplate._formats import text
from jaxplate._formats.text import GuessedEncodingWarning, read_lines, read_text, write_atomically

TEXT = 'layup = "[0°/±45°]s"\nply = "125 µm"\n'


def saved(folder, data):
    path = folder / "case.toml"
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1250"]
)
def test_every_way_of_saving_reads_the_same(tmp_path, encoding, newline):
    path = saved(tmp_path, TEXT.replace("\n", newline).encode(encoding))
    with warnings.catch_warnings(action="error"):
        assert read_text(path) == "".join(read_lines(path)) == TEXT


def test_a_guessed_code_page_is_said_and_can_be_named(tmp_path):
    path = saved(tmp_path, "a\nПанель\n".encode("cp1251"))
    with pytest.warns(GuessedEncodingWarning, match="line 2"):
        read_text(path)
    assert read_text(path, "cp1251") == "a\nПанель\n"


def test_a_mark_outranks_a_named_encoding(tmp_path):
    assert read_text(saved(tmp_path, TEXT.encode("utf-8-sig")), "cp1252") == TEXT


@pytest.mark.parametrize("order", ["le", "be"])
def test_utf16_can_be_named_without_its_byte_order(tmp_path, order):
    assert read_text(saved(tmp_path, TEXT.encode(f"utf-16-{order}")), "UTF-16") == TEXT


def test_a_legacy_byte_far_into_a_file(tmp_path):
    lines = list(read_lines(saved(tmp_path, (b"0" * 999 + b"\n") * 1500 + b"\xb145")))
    assert lines[-1] == "±45"


@pytest.mark.parametrize(
    ("data", "encoding", "cause"),
    [
        (b"PK\x03\x04rest", None, "workbook"),
        (b"one\ntw\x00o and more", None, "line 2 holds a zero byte"),
        (codecs.BOM_UTF8 + b"one\n\xb1", None, "line 2: not valid utf-8"),
        (b"\xb1", "ascii", "line 1: not valid ascii"),
        (b"a", "klingon", "Unknown encoding"),
        (b"a", "hex", "Unknown encoding"),
        (b"a" * 101, None, "limit"),
    ],
)
def test_unreadable_files_name_the_cause(tmp_path, monkeypatch, data, encoding, cause):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 100)
    with pytest.raises(InputError, match=cause):
        read_text(saved(tmp_path, data), encoding)


def test_missing_files_and_folders(tmp_path):
    for path in (tmp_path / "absent", tmp_path):
        with pytest.raises(InputError, match="Cannot read"):
            read_text(path)
    with pytest.raises(InputError, match="folder does not exist"):
        write_atomically(tmp_path / "absent" / "out", "x")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    path = saved(tmp_path, b"old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(InputError, match="no space"):
        write_atomically(path, "new")
    assert [(entry, entry.read_bytes()) for entry in tmp_path.iterdir()] == [(path, b"old")]


@pytest.mark.skipif(os.name != "posix", reason="needs links and permission bits")
def test_writing_keeps_a_link_and_the_permissions(tmp_path):
    path, link = saved(tmp_path, b"old"), tmp_path / "link"
    path.chmod(0o640)
    link.symlink_to(path)
    write_atomically(link, "±")
    assert link.is_symlink()
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == ("±".encode(), 0o640)
