"""The manual's code runs and prints what it says, and its links and file names lead somewhere."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def samples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def outputs(page):
    """By sample, for those that a block of output follows."""
    pattern = r"^```python\n((?:(?!^```).)*)^```\n\n```text output\n(.*?)^```"
    return dict(re.findall(pattern, page.read_text("utf-8"), re.DOTALL | re.MULTILINE))


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.filterwarnings("error::gpusimplex.SolveWarning")
@pytest.mark.parametrize("page", list(filter(samples, PAGES)), ids=lambda page: page.name)
def test_samples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names, shown = {}, outputs(page)
    assert len(shown) == page.read_text("utf-8").count("```text output")
    for number, sample in enumerate(samples(page), 1):
        exec(compile(sample, f"{page.name}, sample {number}", "exec"), names)
        printed = capsys.readouterr().out
        if sample in shown:
            assert printed.split() == shown[sample].split()
    assert "solve_batch" in names


def test_the_readme_prints_what_it_says(capsys):
    (sample,) = samples(PAGES[0])
    exec(sample, {})
    assert f"# {capsys.readouterr().out.splitlines()[0]}\n" in sample


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_files_that_the_developers_page_names_exist():
    text = (ROOT / "docs/development.md").read_text("utf-8")
    named = set(re.findall(r"`([\w/]+\.(?:py|cuh))`", text))
    files = [path for top in ("gpusimplex", "kernels", "tests") for path in (ROOT / top).rglob("*")]
    files += ROOT.iterdir()
    assert named and [name for name in named if not any(f.match(name) for f in files)] == []


def test_every_table_that_a_benchmark_publishes_has_its_place():
    wanted = []
    for path in (ROOT / "benchmarks").glob("*.py"):
        source = path.read_text("utf-8")
        if named := re.search(r'^PAGE = (".*")', source, re.MULTILINE):
            source = source.replace("publish(PAGE,", f"publish({named[1]},")
        wanted += re.findall(r'publish\("([^"]+)", "([^"]+)"', source)
    assert wanted
    for page, name in wanted:
        text = (ROOT / "docs" / page).read_text("utf-8")
        assert text.count(f"<!-- {name} -->") == text.count(f"<!-- /{name} -->") == 1, name
