"""Every registered plugin passes the contract of its kind, so no built-in can escape."""

import inspect

import pytest

from mortalis import testing
from mortalis.extension.registry import KINDS, registry

BUILT_IN = [
    (kind, entry.plugin)
    for kind in KINDS
    for entry in registry().entries(kind)
    if entry.source == "mortalis"
]


def contract(kind):
    return getattr(testing, f"{kind.title()}Contract")


@pytest.mark.parametrize(
    ("kind", "plugin", "check"),
    [
        pytest.param(kind, plugin, check, id=f"{kind}-{plugin.name}-{check[5:]}")
        for kind, plugin in BUILT_IN
        for check in dir(contract(kind))
        if check.startswith("test_")
    ],
)
def test_contract(kind, plugin, check):
    checks = contract(kind)()
    checks.plugin, checks.strict = plugin(), True
    getattr(checks, check)()


@pytest.mark.parametrize(("kind", "plugin"), BUILT_IN, ids=[p.name for _, p in BUILT_IN])
def test_cites_its_source(kind, plugin):
    assert plugin.reference
    assert "Source" in inspect.getdoc(plugin)
