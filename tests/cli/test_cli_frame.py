import errno
import importlib
import os
import signal
import stat
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import numpy as np
import pytest

from jaxplate import __version__
from jaxplate._app import cache, terminal
from jaxplate._app.example import command as example
from jaxplate._app.main import COMMANDS
from jaxplate._app.output import plain
from jaxplate._case.case import load_case
from jaxplate._case.part.study import has_panels, read_part_case

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs Unix permissions and pipes")


def python(script):
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout


def test_help_version_and_bad_usage(cli):
    assert all(command in cli().out for command in COMMANDS)
    assert cli("--version").out == f"jaxplate {__version__}\n"
    assert "did you mean `analyze`" in cli("analyse", "case.toml").err
    assert cli("analyze").code == cli("analyze", "x", "--reprot", "x").code == cli("--json").code == 2


def test_help_and_input_errors_load_nothing_heavy(panel):
    """This is what keeps them under a second."""
    panel(("buckling = 1.5", "buckling = -1"), name="bad.toml")
    panel(extra='[sweep]\ntable = "table.csv"', name="good.toml")
    Path("table.csv").write_text("a,bb\n1,2\n")
    loaded = python(f"""
import sys
from jaxplate._app.main import main
def loaded(*names):
    print("loaded:", *(name for name in names if name in sys.modules))
assert not any(main([command, "--help"]) for command in {list(COMMANDS)})
loaded("jax", "numpy", "pydantic", "pint", "rich", "matplotlib")
for line in ("analyze bad.toml", "optimize bad.toml", "sweep good.toml", "analyze good.toml --report no/x"):
    assert main(line.split()) == 2
loaded("jax", "matplotlib")
""")
    assert [line for line in loaded.splitlines() if line.startswith("loaded:")] == ["loaded:"] * 2


@pytest.mark.parametrize(
    ("failure", "code", "message"),
    [
        (KeyboardInterrupt(), 130, "interrupted"),
        (OSError(errno.ENOSPC, "No space left on device", "out.csv"), 3, "out.csv: No space left"),
        (MemoryError(), 3, "out of memory"),
        (ZeroDivisionError("oops"), 70, "JAXPLATE_TRACEBACK"),
    ],
)
def test_failures_become_a_message_a_code_and_json(cli, monkeypatch, failure, code, message):
    def fail(args):
        raise failure

    monkeypatch.setattr(example, "run", fail)
    run = cli("example", "--json")
    assert run.code == run.json["error"]["exit_code"] == code
    assert message in run.err
    assert message in run.json["error"]["message"]


def test_an_interrupt_waits_for_an_import_to_end(cli, monkeypatch, tmp_path):
    Path("cut_short.py").write_text("import signal\nsignal.raise_signal(signal.SIGTERM)\nwhole = True\n")
    monkeypatch.syspath_prepend(tmp_path)

    def command(args):
        importlib.import_module("cut_short")
        for _ in range(3000):
            time.sleep(0.01)
        return 0

    monkeypatch.setattr(example, "run", command)
    assert cli("example").code == 130
    assert sys.modules.pop("cut_short").whole


@pytest.mark.parametrize("fate", ["swallowed", "disguised"])
def test_an_interrupt_survives_code_that_catches_it(cli, monkeypatch, fate):
    def command(args):
        try:
            signal.raise_signal(signal.SIGTERM)
        except KeyboardInterrupt:
            if fate == "disguised":
                raise ValueError("cache keys should be comparable") from None
        terminal.ProgressBar(quiet=True).stage("the next step")
        return 0

    monkeypatch.setattr(example, "run", command)
    assert cli("example").code == 130
    monkeypatch.setattr(example, "run", lambda args: terminal.ProgressBar(quiet=True).stage("again") or 0)
    assert cli("example").code == 0


def test_unreadable_case_files(cli):
    Path("empty.toml").touch()
    with zipfile.ZipFile("book.xlsx", "w") as book:
        book.writestr("sheet", "")
    for name, cause in (
        ("none.toml", "no such file"),
        (".", "Cannot read"),
        ("empty.toml", "empty"),
        ("book.xlsx", "workbook"),
    ):
        run = cli("analyze", name)
        assert (run.code, run.out) == (2, "")
        assert cause in run.err


def test_an_output_never_replaces_an_input(cli, panel):
    text = panel().read_bytes()
    assert "an input of this run" in cli("analyze", "case.toml", "--report", "./case.toml").err
    assert "two outputs" in cli("analyze", "case.toml", "--nastran", "x", "--abaqus", "x").err
    assert Path("case.toml").read_bytes() == text


@posix_only
def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    for options in ([], ["--json"]):
        done = subprocess.run(
            [sys.executable, "-m", "jaxplate", "example", *options], stdout=writer, stderr=subprocess.PIPE
        )
        assert (done.returncode, done.stderr) == (141, b"")
    os.close(writer)


def test_json_has_no_nan():
    assert plain({"x": np.array([1.0, np.nan, np.inf]), "y": (np.int64(2),)}) == {
        "x": [1.0, None, None],
        "y": [2],
    }


@posix_only
def test_the_cache_is_private_or_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / "cache" / "jaxplate")
    folder = cache.private_cache_folder()
    assert folder.stat().st_mode & 0o777 == folder.parent.stat().st_mode & 0o777 == 0o700

    for age, name in enumerate(("new", "old")):
        (folder / name).write_bytes(b"12345678")
        os.utime(folder / name, (1e9 - age, 1e9 - age))
    monkeypatch.setattr(cache, "CACHE_BYTES", 10)
    assert [path.name for path in cache.private_cache_folder().iterdir()] == ["new"]

    folder.chmod(0o777)
    assert cache.private_cache_folder() is None
    Path("file").touch()
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / "file" / "jaxplate")
    assert cache.private_cache_folder() is None


@pytest.fixture
def cache_below(monkeypatch):
    def folder(parent):
        monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: parent / "cache" / "jaxplate")
        return cache.private_cache_folder()

    return folder


@posix_only
@pytest.mark.parametrize(("mode", "is_used"), [(0o755, True), (0o775, False), (0o757, False), (0o1777, True)])
@pytest.mark.parametrize("route", ["shared/mine", "link_in", "shared/link_out", "link_through"])
def test_no_cache_is_kept_below_a_folder_that_others_can_write_to(cache_below, route, mode, is_used):
    for name in ("shared", "shared/mine", "private"):
        Path(name).mkdir(0o700)
    Path("link_in").symlink_to("shared/mine")
    Path("shared/link_out").symlink_to("../private")
    Path("link_through").symlink_to(Path("shared/link_out").absolute())
    Path("shared").chmod(mode)
    assert (cache_below(Path(route)) is not None) == is_used
    assert Path(route, "cache").exists() == is_used


@posix_only
@pytest.mark.parametrize("owner", ["root", "someone else"])
def test_only_the_user_or_root_may_own_a_folder_above_the_cache(cache_below, tmp_path, monkeypatch, owner):
    def lstat(path):
        fields = list(os.lstat(path))
        if path == tmp_path:
            fields[stat.ST_UID] = 0 if owner == "root" else os.getuid() + 1
        return os.stat_result(fields)

    monkeypatch.setattr(Path, "lstat", lstat)
    assert (cache_below(tmp_path / "mine") is not None) == (owner == "root")


@posix_only
def test_missing_folders_above_the_cache_are_made_private_under_any_umask(cache_below, tmp_path):
    umask = os.umask(0)
    try:
        assert cache_below(tmp_path / "new") == tmp_path / "new" / "cache" / "jaxplate" / "compiled"
    finally:
        os.umask(umask)


@pytest.mark.parametrize(
    "version", ["jaxplate._app.cache.VERSION", "jax.__version__", "jaxlib.__version__", "numpy.__version__"]
)
def test_another_version_does_not_read_the_cache(version, tmp_path, monkeypatch):
    assert cache.DiskCache(tmp_path).fetch("key", lambda: "old") == "old"
    assert cache.DiskCache(tmp_path).fetch("key", lambda: "new") == "old"
    monkeypatch.setattr(version, "99.0")
    assert cache.DiskCache(tmp_path).fetch("key", lambda: "new") == "new"


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME moves the cache only here")
def test_a_command_sets_up_float64_and_the_cache(tmp_path, monkeypatch):
    for name in ("JAXPLATE_NO_CACHE", "JAX_COMPILATION_CACHE_DIR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    printed = python("""
from argparse import Namespace
from jaxplate._app.runtime import start_jax
start_jax(Namespace(no_cache=False))
import jax
print(jax.jit(lambda x: x + 1)(1.0).dtype)
""")
    assert printed.split() == ["float64"]
    assert list((tmp_path / "jaxplate" / "compiled").iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME moves the cache only here")
def test_torn_cache_entries_are_written_again(tmp_path, monkeypatch):
    for name in ("JAXPLATE_NO_CACHE", "JAX_COMPILATION_CACHE_DIR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    program = """
from argparse import Namespace
from jaxplate._app.runtime import start_jax
start_jax(Namespace(no_cache=False))
import jax
from jaxplate._core.staging.stage import stage
print(stage(lambda x: print("traced") or 2 * x)(1.0), jax.jit(lambda x: x + 1)(1.0))
"""
    assert python(program).split() == ["traced", "2.0", "2.0"]
    entries = list((tmp_path / "jaxplate" / "compiled").iterdir())
    assert len(entries) == 2
    for path in entries:
        path.write_bytes(path.read_bytes()[:99])
    assert python(program).split() == ["traced", "2.0", "2.0"]
    assert all(path.stat().st_size > 99 for path in entries)
    assert python(program).split() == ["2.0", "2.0"]


def test_every_example_can_be_written_out_and_read(cli):
    listed = cli("example", "--json").json["examples"]
    assert {"panel", "sandwich_panel", "candidates"} <= {entry["name"] for entry in listed}
    assert {entry["run_with"] for entry in listed} == {"analyze", "fit", "optimize", "sweep"}
    for entry in listed:
        assert entry["title"]
        case_file, *_ = cli("example", entry["name"], "--to", "new/folder", "--json").json["files"]
        assert (read_part_case if has_panels(case_file) else load_case)(case_file).warnings == []
    assert Path("new/folder/candidates.csv").exists()


def test_example_overwrites_nothing_unless_forced(cli):
    Path("candidates.csv").write_text("mine")
    assert cli("example", "candidates").code == 2
    assert os.listdir() == ["candidates.csv"]
    assert Path("candidates.csv").read_text() == "mine"
    assert cli("example", "candidates", "--force").code == cli("example", "candidates").code == 0
    assert "Did you mean 'panel'" in cli("example", "pannel").err
