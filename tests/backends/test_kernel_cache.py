"""How the Numba kernels are compiled and kept, tried on programs that compile in a moment."""

import os
import shutil
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path
from types import SimpleNamespace

import pytest

from gpusimplex.__main__ import main
from gpusimplex.backends.numba import compile
from gpusimplex.backends.numba.native import cache, fingerprint
from gpusimplex.core import settings
from tests.backends import tiny_programs
from tests.backends.tiny_programs import outcome
from tests.driver.test_progress import Screen
from tests.driver.test_running import ROOT, run_python

TINY = """
    from gpusimplex.backends.numba import compile
    def idle(address):
        pass
    compile.PROGRAMS["idle"] = "idle"
    programs = compile._programs
    compile._programs = lambda: setattr(programs(), "idle", idle) or programs()
"""


@pytest.fixture
def fresh(monkeypatch, tmp_path):
    """Builds a program as a new process would, with a cache of its own."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setattr(cache, "__file__", str(tmp_path / "package" / "cache.py"))
    monkeypatch.setattr(cache, "SHIPPED", tmp_path / "shipped")
    monkeypatch.setattr(cache, "_users_numba_cache", lambda: tmp_path / "user")
    monkeypatch.setattr(compile, "PROGRAMS", {"one": "add_one", "two": "add_two"})
    monkeypatch.setattr(compile, "_programs", lambda: tiny_programs)
    monkeypatch.setattr(compile, "_built", {})
    monkeypatch.setattr(compile, "_announced", False)

    def build(name="one"):
        compile._built.clear()
        built = compile.built(name)
        assert outcome(built.run) == {"one": 1, "two": 2}[name]
        return built

    return build


def refuse(*arguments, **options):
    raise PermissionError("read-only file system")


def test_a_kernel_is_compiled_once(fresh, tmp_path):
    first, second, other = fresh(), fresh(), fresh("two")
    assert (first.was_cached, second.was_cached, other.was_cached) == (False, True, False)
    assert first.path == second.path and first.path.is_relative_to(tmp_path / "chosen")


@pytest.mark.parametrize("damage", ["empty", "cut", "flipped", "zeros"])
def test_a_damaged_file_is_compiled_again(fresh, damage):
    path = fresh().path
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= damage == "flipped"
    path.write_bytes({"empty": b"", "cut": data[:-1], "zeros": bytes(len(data))}.get(damage, data))
    assert not fresh().was_cached and fresh().was_cached


def test_the_wheels_kernel_comes_first_unless_it_is_damaged(fresh):
    cached = fresh().path
    cache.SHIPPED.mkdir()
    shipped = Path(shutil.copy(cached, cache.SHIPPED))
    assert fresh().path == shipped
    shipped.write_bytes(shipped.read_bytes()[:-1])
    assert fresh()[1:] == (cached, True)


def test_a_folder_that_denies_writing_is_asked_once(monkeypatch, tmp_path):
    """Windows says that such a folder is writable, and `tempfile` then tries name after name."""
    attempts = []

    def deny(path, *arguments, **options):
        attempts.append(path)
        assert len(attempts) == 1
        refuse()

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", deny)
        patch.setattr(tempfile, "_os", SimpleNamespace(**vars(os) | {"name": "nt"}))
        assert not cache._is_writable(tmp_path) and attempts
    assert cache._is_writable(tmp_path) and not list(tmp_path.iterdir())


def test_a_loaded_kernel_must_prove_what_it_is(fresh):
    right, other = fresh(), fresh("two")
    family, version = right.path.stem.rsplit("-", 1)
    for code in (other.path.read_bytes()[32:], b"no object code"):
        cache.write(family, version, code)  # intact, and under the right name
        assert not fresh().was_cached


@pytest.mark.parametrize("chosen", [True, False])
def test_a_cache_that_became_read_only_is_used(fresh, monkeypatch, chosen):
    if not chosen:
        monkeypatch.delenv("NUMBA_CACHE_DIR")
    path = fresh().path
    monkeypatch.setattr(cache, "replacing", refuse)  # permissions would not stop root
    monkeypatch.setattr(Path, "touch", refuse)
    assert fresh()[1:] == (path, True)
    assert fresh("two")[1:] == (None, False)


def test_the_next_folder_serves_if_one_cannot_be_made(fresh, tmp_path):
    for name in ("chosen", "package"):
        (tmp_path / name).touch()
    assert fresh().path.is_relative_to(tmp_path / "user") and fresh().was_cached


def test_a_failed_write_never_brings_old_code_back(fresh, monkeypatch):
    old = fresh()
    monkeypatch.setattr(compile, "SOURCES", "edited")
    monkeypatch.setattr(os, "replace", refuse)
    assert not fresh().was_cached and not fresh().was_cached
    assert list(old.path.parent.iterdir()) == [old.path]


def test_old_versions_do_not_pile_up(fresh):
    paths = [cache.write("one-machine", f"v{k}", b"code") for k in range(9)]
    assert paths[-1].exists() and sum(path.exists() for path in paths) == 4


def test_the_settings_count_as_they_were_imported(monkeypatch):
    assert fingerprint.of_sources() == compile.SOURCES
    monkeypatch.setattr(settings, "STALL_LIMIT", settings.STALL_LIMIT + 1)
    assert fingerprint.of_sources() != compile.SOURCES


@pytest.mark.parametrize("terminal", [True, False])
def test_compiling_is_announced_once_to_someone_who_watches(fresh, monkeypatch, terminal):
    monkeypatch.setattr(sys, "stderr", screen := Screen(terminal))
    fresh(), fresh("two")
    monkeypatch.setattr(compile, "_announced", False)
    assert fresh().was_cached
    assert screen.getvalue().count("python -m gpusimplex compile") == terminal


def test_the_command_fills_the_cache(fresh, capsys):
    assert main(["compile"]) == 0 and capsys.readouterr().out.count("compiled to") == 2
    assert fresh("one").was_cached and fresh("two").was_cached


def test_the_command_fails_if_nothing_can_be_kept(fresh, monkeypatch, capsys):
    monkeypatch.setattr(cache, "replacing", refuse)
    assert main(["compile"]) == 1 and "NUMBA_CACHE_DIR" in capsys.readouterr().err
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    assert main(["compile"]) == 1 and "NUMBA_DISABLE_JIT" in capsys.readouterr().err


@pytest.fixture
def installed(tmp_path):
    """A copy of the package, and a function that says whether a process found its kernel."""
    site = tmp_path / "site"
    shutil.copytree(
        ROOT / "gpusimplex", site / "gpusimplex", ignore=shutil.ignore_patterns("__pyc*")
    )

    def was_cached(path, after_import=""):
        report = "print(compile.built('idle').was_cached, compile.__file__)"
        source = "\n".join([textwrap.dedent(TINY), after_import, report])
        environment = os.environ | {
            "PYTHONPATH": str(path),
            "NUMBA_CACHE_DIR": str(tmp_path / "cache"),
        }
        command = [sys.executable, "-c", source]
        output = subprocess.check_output(
            command, cwd=tmp_path, env=environment, text=True, stderr=subprocess.PIPE
        )
        assert str(path) in output
        return output.startswith("True")

    return site, was_cached


def test_a_kernel_is_cached_on_import_from_a_zip(installed):
    site, was_cached = installed
    archive = Path(shutil.make_archive(str(site), "zip", site))
    assert [was_cached(archive), was_cached(archive)] == [False, True]


def test_a_kernel_is_filed_under_the_sources_that_were_imported(installed):
    site, was_cached = installed
    layout = site / "gpusimplex/backends/numba/workspace/layout.py"
    original = layout.read_text()
    upgrade = f"open({str(layout)!r}, 'a').write('# upgraded meanwhile')"
    assert not was_cached(site, f"programs(); {upgrade}")
    assert not was_cached(site)
    layout.write_text(original)
    assert was_cached(site)


def test_steps_that_are_newer_than_the_running_host_are_not_compiled(installed):
    site, was_cached = installed
    layout = site / "gpusimplex/backends/numba/workspace/layout.py"
    with pytest.raises(subprocess.CalledProcessError) as failure:
        was_cached(site, f"open({str(layout)!r}, 'a').write('# upgraded meanwhile')")
    assert "restart Python" in failure.value.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="no fork")
@pytest.mark.parametrize("busy_with", ["NO_FORK", "global_compiler_lock"])
def test_a_fork_while_another_thread_compiles(tmp_path, monkeypatch, busy_with):
    """The thread is importing or compiling our kernels, or compiling a function of its own."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    output = run_python(f"""{TINY}
    import os, signal, threading, time
    from numba.core.compiler_lock import global_compiler_lock
    from gpusimplex.core.forks import NO_FORK
    busy = threading.Event()
    def work():
        with {busy_with}:
            busy.set()
            time.sleep(0.5)
    threading.Thread(target=work).start()
    busy.wait()
    if not (child := os.fork()):
        signal.alarm(120)
        os._exit(compile.built("idle").was_cached)
    print(os.waitpid(child, 0)[1], compile.built("idle").was_cached)
    """)
    assert output == "0 True\n"
