"""Helpers for proving that each check of a contract can fail."""

import pytest

import mortalis as mt


def checks_of(contract):
    """The checks that a contract adds to those that all contracts share."""
    return {name for name in vars(contract) if name.startswith("test_")}


def assert_fails(contract, plugin, check, words):
    checks = contract()
    checks.plugin, checks.strict = plugin, True
    with pytest.raises(AssertionError, match=words):
        getattr(checks, check)()


def assert_only_warns(contract, plugin, check, words):
    checks = contract()
    checks.plugin = plugin
    with pytest.warns(mt.MortalisWarning, match=f"{words}.*strict = True"):
        getattr(checks, check)()
