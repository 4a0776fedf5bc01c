"""What each release offered still holds. The files beside this one are never written again."""

import inspect
import json
import pickle
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mortalis as mt
from mortalis.cli import main
from mortalis.labelled import assumptions

RELEASE = Path(__file__).parent / "fad551a"
OFFERED = json.loads((RELEASE / "interface.json").read_text())
MAKE = {"metric": mt.metric, "decomposition": mt.method, "law": mt.law}


def named(path):
    thing = mt
    for part in path.split(".")[1:]:
        thing = getattr(thing, part)
    return thing


def test_released_functions_take_their_arguments_as_they_did():
    for path, released in OFFERED.items():
        if not path.startswith("mortalis."):
            continue
        thing = named(path)
        if not released:
            continue
        now = list(inspect.signature(thing).parameters.values())
        by_name = {parameter.name: parameter for parameter in now}
        for position, (name, kind, optional) in enumerate(released):
            if kind.startswith("VAR"):
                assert kind in [parameter.kind.name for parameter in now], path
                continue
            assert by_name[name].default is not inspect.Parameter.empty or not optional, path
            if kind != "KEYWORD_ONLY":
                assert (now[position].name, now[position].kind.name) == (name, kind), path
        for added in by_name.keys() - {name for name, _, _ in released}:
            parameter = by_name[added]
            assert parameter.default is not parameter.empty or "VAR" in parameter.kind.name, path


def test_released_plugins_and_flags_remain():
    installed = set(mt.available()[["kind", "name"]].itertuples(index=False, name=None))
    for key, options in OFFERED.items():
        match key.split():
            case ["mortalis", command, flag]:
                assert any(flag in one.opts for one in main.commands[command].params), key
            case [kind, name]:
                assert (kind, name) in installed
                for option, _, _ in options:
                    assert option in attrs.fields_dict(type(MAKE[kind](name))), key


@pytest.mark.parametrize("path", sorted(RELEASE.glob("*.nc")), ids=lambda path: path.stem)
def test_released_files_open_whole(path, tmp_path):
    table = mt.load(path)
    raw = xr.load_dataset(path, engine="scipy")
    for name in raw.data_vars.keys() - table.data.coords.keys():
        np.testing.assert_array_equal(table.data[name], raw[name])
    table.save(tmp_path / "again.nc")
    again = mt.load(tmp_path / "again.nc")
    assert again.data.identical(table.data)
    assert assumptions.of(again.data) == assumptions.of(table.data)


@pytest.mark.filterwarnings("ignore:over a year of life expectancy")
def test_released_files_know_how_they_were_made(denmark):
    counts = denmark.sel(year=[1943, 1983]).data
    exposure = counts["exposure"].where(counts["age"] < 85)
    built = mt.LifeTable.from_counts(counts["deaths"], exposure, close="kannisto")
    loaded = mt.load(RELEASE / "kannisto.nc")
    assert_allclose(loaded.standard_error("gini"), built.standard_error("gini"), rtol=1e-4)
    assert_allclose(loaded.abridge().smooth().ex[-2], built.ex.sel(age=85), rtol=1e-5)
    abridged = mt.load(RELEASE / "counts.nc")
    assert_allclose(abridged.sel(year=[1983]).pool("year").ex, abridged.ex.sel(year=1983))


def test_seeded_draws_are_the_released_ones():
    released = mt.load(RELEASE / "drawn.nc")
    drawn = mt.load(RELEASE / "counts.nc").sel(year=1983).resample(draws=3, seed=1)
    xr.testing.assert_equal(drawn.data["deaths_by_cause"], released.data["deaths_by_cause"])


@pytest.mark.skipif(int(pd.__version__[0]) < 3, reason="the pickle holds pandas 3's own strings")
def test_released_pickles_load_and_work():
    table, gap, fit = pickle.loads((RELEASE / "objects.pickle").read_bytes())
    assert table.data.identical(mt.load(RELEASE / "counts.nc").data)
    assert_allclose(table.abridge([0, 15, 65]).ex[0], table.ex[0])
    anew = table.decompose("year", method="arriaga")
    xr.testing.assert_allclose(gap.components, anew.components)
    assert_allclose(gap.group_ages([0, 65]).per_year().difference, anew.difference / 40)
    assert_allclose(fit.predict([50, 60]), fit.fitted.sel(age=[50, 60]))
    for thing in (table, gap, fit):
        assert type(thing).__name__ in repr(thing)


def test_public_classes_report_the_public_module():
    for module in (mt, mt.testing):
        for thing in (getattr(module, name) for name in module.__all__):
            assert not isinstance(thing, type) or thing.__module__ == module.__name__
