import io
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from gpusimplex import solve_batch
from gpusimplex.driver import progress


class Screen(io.StringIO):
    def __init__(self, terminal):
        super().__init__()
        self.isatty = lambda: terminal


@pytest.fixture
def shown(monkeypatch):
    """Solves 5,000 members in several chunks, and returns what appeared on standard error."""

    def solve(terminal, delay, **options):
        monkeypatch.setattr(progress, "PROGRESS_DELAY", delay)
        monkeypatch.setattr(sys, "stderr", screen := Screen(terminal))
        c = np.linspace(1, 2, 5000)[:, None]
        result = solve_batch(c, [[-1]], [-1], backend="numpy", working_memory=2**24, **options)
        np.testing.assert_allclose(result.fun, c[:, 0])
        return screen.getvalue()

    return solve


@pytest.mark.parametrize("threads", [1, 2])
def test_a_bar_that_is_asked_for_counts_every_member(shown, threads):
    text = shown(terminal=False, delay=np.inf, progress=True, threads=threads)
    assert "5.00k/5.00k" in text and text.endswith("\n")


def test_a_long_call_on_a_terminal_gets_a_bar(shown):
    assert "5.00k/5.00k" in shown(terminal=True, delay=0, threads=1)


def test_a_long_call_in_a_notebook_gets_a_bar(shown, monkeypatch):
    import tqdm.auto  # noqa: F401  (before IPython is faked, so that it draws as text)

    ipython = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=None))
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    assert "5.00k/5.00k" in shown(terminal=False, delay=0, threads=1)


@pytest.mark.parametrize(
    "terminal, delay, wanted", [(False, 0, None), (True, np.inf, None), (True, 0, False)]
)
def test_otherwise_nothing_is_shown_or_imported(shown, monkeypatch, terminal, delay, wanted):
    monkeypatch.delitem(sys.modules, "tqdm", raising=False)
    assert shown(terminal, delay, progress=wanted, threads=1) == ""
    assert "tqdm" not in sys.modules


def test_without_tqdm_only_an_explicit_request_fails(shown, monkeypatch):
    for name in ("tqdm", "tqdm.auto"):
        monkeypatch.setitem(sys.modules, name, None)
    assert shown(terminal=True, delay=0, threads=1) == ""
    with pytest.raises(ImportError, match="pip install tqdm"):
        shown(terminal=True, delay=0, progress=True)
