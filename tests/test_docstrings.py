"""`help()` tells the parameters of everything public, and its examples print what they show."""

import ast
import doctest
import inspect
import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortalis as mt

ROOT = Path(__file__).parent.parent
SOURCES = sorted([*ROOT.glob("framework/**/*.py"), *ROOT.glob("plugins/**/*.py")])
WITH_EXAMPLES = [path for path in SOURCES if ">>> " in path.read_text("utf-8")]
DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef)


def public_callables():
    """Each public function, class and method, by the name that users give it."""
    callables = {}
    for module in (mt, mt.datasets, mt.tempo):
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isfunction(thing) or inspect.isclass(thing):
                callables[name] = thing
            if inspect.isclass(thing):
                own = [attribute for attribute in vars(thing) if not attribute.startswith("_")]
                methods = {f"{name}.{method}": getattr(thing, method) for method in own}
                callables |= {key: it for key, it in methods.items() if is_method(it)}
    return callables


def is_method(thing):
    return inspect.isfunction(thing) or inspect.ismethod(thing)


def section(docstring, title):
    match = re.search(rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-+$|\Z)", docstring, re.M | re.S)
    return match[1] if match else ""


PUBLIC = public_callables()
FUNCTIONS = [name for name, thing in PUBLIC.items() if is_method(thing)]


@pytest.mark.parametrize("path", WITH_EXAMPLES, ids=lambda path: "/".join(path.parts[-2:]))
def test_examples_print_what_they_show(path, tmp_path, monkeypatch, fresh_registry):
    monkeypatch.chdir(tmp_path)
    runner, report = doctest.DocTestRunner(verbose=False), []
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, DOCUMENTED) and (docstring := ast.get_docstring(node)):
            names = {"mt": mt, "np": np, "pd": pd, "xr": xr, "__name__": "__main__"}
            title, line = getattr(node, "name", path.stem), node.body[0].lineno - 1
            test = doctest.DocTestParser().get_doctest(docstring, names, title, str(path), line)
            runner.run(test, out=report.append)
    plt.close("all")
    assert not runner.failures, "".join(report)


@pytest.mark.parametrize("name", PUBLIC)
def test_everything_public_has_an_example(name):
    assert ">>> " in section(inspect.getdoc(PUBLIC[name]), "Examples")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_parameters_and_result_are_described(name):
    docstring, signature = inspect.getdoc(PUBLIC[name]), inspect.signature(PUBLIC[name])
    entries = re.findall(r"^(\S.*?)(?: :.*)?$", section(docstring, "Parameters"), re.M)
    described = {word.lstrip("*") for entry in entries for word in entry.split(", ")}
    assert described == set(signature.parameters) - {"self"}
    if signature.return_annotation not in (None, "None"):
        assert section(docstring, "Returns")


def test_the_api_reference_lists_every_public_name():
    page = (ROOT / "docs/api.md").read_text("utf-8")
    modules = (mt, mt.datasets, mt.tempo, mt.testing)
    public = {f"{module.__name__}.{name}" for module in modules for name in module.__all__}
    in_prose = {"mortalis.datasets", "mortalis.tempo", "mortalis.hookimpl"}
    assert set(re.findall(r"^   (mortalis\S+)$", page, re.M)) == public - in_prose


@pytest.mark.parametrize("name", FUNCTIONS)
def test_signatures_are_short_enough_to_read(name):
    """An alias such as ArrayLike takes hundreds of letters when it is spelt out."""
    for parameter in inspect.signature(PUBLIC[name]).parameters.values():
        assert len(str(parameter)) < 80
