"""Every example and every code block of the manual runs, and prints the figures shown."""

import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import mortalis as mt

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
OUTPUTS = runpy.run_path(str(ROOT / "docs/outputs.py"))
WITH_CODE = [page for page in PAGES if OUTPUTS["BLOCK"].search(page.read_text("utf-8"))]
FIGURE = re.compile(r"(?<![\w.])-?\d+(?:\.(\d+))?(?:e([-+]\d+))?")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch, fresh_registry):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def named(path):
    return path.relative_to(ROOT).as_posix()


def assert_same_figures(shown, printed):
    """Layout differs between versions of pandas, and a last digit between machines."""
    advice = f"run docs/outputs.py on the page, which now prints:\n{printed}"
    assert shown.count("Warning:") == printed.count("Warning:"), advice
    figures = [list(FIGURE.finditer(text)) for text in (shown, printed)]
    assert len(figures[0]) == len(figures[1]), advice
    for old, new in zip(*figures, strict=True):
        last_digit = 10.0 ** (int(old[2] or 0) - len(old[1])) if old[1] else 0
        assert abs(float(old[0]) - float(new[0])) <= max(1.01 * last_digit, 1e-9), advice


@pytest.mark.parametrize("page", WITH_CODE, ids=named)
def test_code_blocks(page):
    for block, printed in OUTPUTS["run"](page):
        if block["output"] is not None:
            assert_same_figures(block["output"], printed)


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=named)
def test_examples(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert re.search(r"\d\.\d", capsys.readouterr().out)


def test_the_bibliography_has_every_work_that_is_cited():
    lines = (ROOT / "docs/bibliography.md").read_text("utf-8").splitlines()
    sources = [*PAGES, *ROOT.glob("framework/**/*.py"), *ROOT.glob("plugins/**/*.py")]
    text = " ".join(path.read_text("utf-8") for path in sources)
    cited = set(re.findall(r"([A-Z][\w-]+)\s+\(((?:17|18|19|20)\d\d)\)", text))
    assert len(cited) > 50
    for author, year in cited:
        assert any(author in line and year in line for line in lines), (author, year)


def test_the_readme_counts_the_plugins_and_quotes_its_example_rightly(denmark):
    readme = " ".join((ROOT / "README.md").read_text("utf-8").split())
    sentence = (
        "{metric} metrics, {decomposition} decomposition methods, {law} mortality laws, "
        "{trend} trends and {reader} readers"
    )
    assert sentence.format(**mt.available()["kind"].value_counts()) in readme
    men = denmark.sel(sex="male", year=[1943, 1983])
    assert "{:.2f} in 1943, {:.2f} in 1983".format(*men.ex.sel(age=0).values) in readme
    gains = men.decompose("year", (1943, 1983)).by("cause").to_series()
    assert "infections {infections:+.2f} years, cancer {cancer:+.2f}".format(**gains) in readme
