"""The plugins that the manual shows pass their contracts, and `mortalis check` can be strict."""

import runpy
from pathlib import Path

import attrs
import pytest
from click.testing import CliRunner

import mortalis as mt
from mortalis.cli import main
from mortalis.testing.base import outcomes

ROOT = Path(__file__).parents[2]
BLOCK = runpy.run_path(str(ROOT / "docs/outputs.py"))["BLOCK"]


@pytest.mark.usefixtures("fresh_registry")
@pytest.mark.filterwarnings("ignore:a tenth or more")
@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("CONTRIBUTING.md", ["EarlyDeaths", "YearsAtWork"]),
        ("docs/plugins.md", ["ExtraYears", "OldAgeYears", "Gradient"]),
    ],
)
def test_the_manuals_plugins_pass_strictly(page, names):
    namespace = {"__name__": "__main__"}
    for block in BLOCK.finditer((ROOT / page).read_text("utf-8")):
        exec(block["code"], namespace)
    for name in names:
        is_metric = issubclass(namespace[name], mt.Metric)
        contract = mt.testing.MetricContract if is_metric else mt.testing.DecompositionContract
        ends = outcomes(contract, namespace[name], strict=True)
        # A class that exec defined is in no module, so cannot be pickled.
        assert [one for one in ends if one.status == "failed" and one.check != "pickles"] == []


@attrs.frozen
class SumOfSurvivors(mt.Metric):
    """Forgets the width of the intervals."""

    name = "sum_of_survivors"

    def compute(self, table):
        return table.lx.sum(axis=-1)


@pytest.mark.usefixtures("fresh_registry")
@pytest.mark.parametrize(
    ("flags", "word", "code"), [([], "warned", 0), (["--strict"], "FAILED", 1)]
)
def test_check_fails_on_advice_only_if_strict(flags, word, code):
    mt.register(SumOfSurvivors)
    done = CliRunner().invoke(main, ["check", "sum_of_survivors", *flags])
    assert f"{word}   abridging changes little" in done.output
    assert done.exit_code == code
