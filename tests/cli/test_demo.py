import numpy as np
import pytest


def test_demo_gives_levels_and_both_decompositions(run):
    result = run("demo")
    assert "5.72 years (66.053995 to 71.772082)" in result.stdout
    assert "Women's lead over men in 1983" in result.stdout
    assert result.stdout.count("cerebrovascular") == 2
    assert result.stderr == ""


def test_demo_margins_add_up(run):
    gain = run("demo").stdout.split("\n\n")[3].splitlines()
    assert gain[0].split() == ["cause", "0", "1-14", "15-44", "45-64", "65+", "all", "ages"]
    cells = np.array([line.split()[-6:] for line in gain[1:]], dtype=float)
    assert cells.shape == (16, 6)
    assert cells[-1, -1] == 5.72
    assert cells[:, :-1].sum(axis=1) == pytest.approx(cells[:, -1], abs=0.03)
    assert cells[:-1].sum(axis=0) == pytest.approx(cells[-1], abs=0.04)
