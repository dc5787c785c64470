import re
import sys

import pytest

from gpusimplex.__main__ import main
from gpusimplex.backends.cuda import argument, kernel, program
from gpusimplex.backends.cuda.plan import LANES_8, VARIANTS
from gpusimplex.commands import selftest


def outcomes(text):
    return re.findall(r"^(\S+) +\d+ x \d+ .*  (.+)$", text, re.MULTILINE)


def test_it_checks_every_kernel(use_cuda, capsys):
    use_cuda()
    assert main(["selftest", "--members", "4"]) == 0
    text = capsys.readouterr().out
    assert set(outcomes(text)) == {(variant.name, "ok") for variant in VARIANTS}
    assert re.search(r"GPU 0: .+, sm_\d+", text) and text.endswith("All checks passed.\n")


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ("t.at(row, j) * -inverse", "t.at(row, j) * inverse", "failed verification"),
        ("verdict.fun = primal.value", "verdict.fun = primal.size", "objectives differ"),
        (
            "t.pivot_column[i] = i",
            "if (i == 1) return; t.team.sync(); t.pivot_column[i] = i",
            "LaunchFailure",
        ),
    ],
)
def test_it_finds_a_broken_kernel(machine, monkeypatch, capsys, right, wrong, words):
    monkeypatch.setattr("gpusimplex.commands.selftest._shapes", lambda limits: [(5, 6), (14, 16)])

    def broken_program(name, variant, known):
        text = program.program(name, variant, known)
        return text.replace(right, wrong) if variant is LANES_8 else text

    monkeypatch.setattr(kernel, "program", broken_program)
    assert main(["selftest", "--members", "33"]) == 1
    broken, *others = outcomes(capsys.readouterr().out)
    assert words in broken[1]
    assert {outcome for _, outcome in others} == (set() if "Launch" in words else {"ok"})


def test_a_member_that_the_pool_leaves_to_repair_is_no_failure(machine, monkeypatch):
    """The largest shapes of an A100 have such members."""
    monkeypatch.setattr(selftest, "_shapes", lambda limits: [(14, 16)])
    monkeypatch.setattr(selftest, "failed_idioms", lambda cupy: [])
    monkeypatch.setattr(argument, "refactor_interval", lambda m, n: 2)
    assert main(["selftest", "--members", "8"]) == 1  # paused sooner than they may
    monkeypatch.setattr(selftest, "refactor_interval", lambda m, n: 2)
    assert main(["selftest", "--members", "8"]) == 0


def test_it_finds_an_idiom_that_cupy_refuses(machine, monkeypatch, capsys):
    monkeypatch.setattr("gpusimplex.commands.selftest._shapes", lambda limits: [])
    monkeypatch.setattr("gpusimplex.problem.model.host_index", lambda index: index)
    assert main(["selftest"]) == 1
    assert "problem[~result.success] raises TypeError" in capsys.readouterr().out


def test_it_says_what_is_missing(machine, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "cupy", None)
    assert main(["selftest"]) == 1
    assert "FAILED: the cuda backend needs CuPy" in capsys.readouterr().out


def test_a_bad_count_is_refused(capsys):
    with pytest.raises(SystemExit):
        main(["selftest", "--members", "0"])
    assert "at least 1" in capsys.readouterr().err
