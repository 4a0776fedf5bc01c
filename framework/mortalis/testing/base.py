"""What all contracts share. They need no pytest, so that `mortalis check` can run them too."""

import functools
import inspect
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, Literal, NamedTuple, NoReturn, TypeVar
from unittest import SkipTest

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mortalis.errors import warn
from mortalis.extension import registry

AnyContract = TypeVar("AnyContract", bound="Contract")


class Outcome(NamedTuple):
    """How one check ended."""

    check: str
    status: Literal["passed", "failed", "warned", "skipped"]
    message: str = ""


class Contract:
    """Checks, as `test_` methods, of the instance, class or name in `plugin`."""

    plugin: Any

    strict: bool = False
    """Whether the advisory checks fail, rather than warn."""

    _kind: ClassVar[str]

    def _advise(self, advice: str) -> None:
        """Pass on what an advisory check has found."""
        warn(f"{advice} (With strict = True on the contract, this fails.)")

    @property
    def _subject(self) -> Any:
        if not hasattr(self, "plugin"):
            raise SkipTest(f"{type(self).__name__} has no `plugin` to check")
        return registry.resolve(self._kind, self.plugin, {})

    def _fail(self, sentence: str) -> NoReturn:
        """Fail with the plugin's name followed by `sentence`."""
        __tracebackhide__ = True
        raise AssertionError(f"{self._subject.name} {sentence}.")

    def _require(self, holds: object, sentence: str) -> None:
        __tracebackhide__ = True
        if not holds:
            self._fail(sentence)

    def _require_close(
        self, values: ArrayLike, expected: ArrayLike, sentence: str, tolerance: float = 1e-9
    ) -> None:
        """Same shape and NaNs, and equal within `tolerance` times the largest expected value."""
        __tracebackhide__ = True
        ours, theirs = np.asarray(values, dtype=float), np.asarray(expected, dtype=float)
        if ours.shape != theirs.shape:
            self._fail(f"{sentence}: the shape is {ours.shape}, not {theirs.shape}")
        allowed = tolerance * np.abs(theirs[np.isfinite(theirs)]).max(initial=0) + 1e-13
        wrong = ~np.isclose(ours, theirs, rtol=0, atol=allowed, equal_nan=True)
        if wrong.any():
            self._fail(f"{sentence}: {ours[wrong][0]:.9g} instead of {theirs[wrong][0]:.9g}")

    @contextmanager
    def _running(self, situation: str) -> Iterator[None]:
        """Run the plugin as mortalis does, and put any exception of its into a sentence."""
        try:
            with np.errstate(all="ignore"):
                yield
        except (AssertionError, SkipTest):
            raise
        except Exception as error:
            if "read-only" in str(error):
                self._fail("writes into its input, which others share: work on a copy")
            self._fail(f"raises {type(error).__name__} {situation}: {error}")

    def test_has_a_summary(self) -> None:
        self._require(
            inspect.cleandoc(type(self._subject).__doc__ or ""),
            "has no docstring: its first line is the summary that users see",
        )

    def test_is_a_frozen_attrs_class(self) -> None:
        plugin, refused = self._subject, False
        if attrs.has(type(plugin)):
            try:
                plugin.name = plugin.name
            except AttributeError as error:
                refused = isinstance(error, attrs.exceptions.FrozenError)
        self._require(refused, "is not frozen: decorate the class with @attrs.frozen")

    def test_pickles(self) -> None:
        plugin = self._subject
        # Workers get a class defined inside a function by value, so there the options must do.
        local = "<locals>" in type(plugin).__qualname__ and attrs.has(type(plugin))
        with self._running("when pickled, as it is on its way to a worker process"):
            pickle.loads(pickle.dumps(attrs.astuple(plugin, recurse=False) if local else plugin))


def advisory(check: Callable[[AnyContract], None]) -> Callable[[AnyContract], None]:
    """Make a check warn where it would fail, unless the contract is `strict`.

    A check added to a released contract needs this, so that a plugin that passed still does.
    """

    @functools.wraps(check)
    def lenient(contract: AnyContract) -> None:
        __tracebackhide__ = True
        try:
            check(contract)
        except SkipTest:
            raise
        except Exception as error:
            if contract.strict:
                raise
            contract._advise(_sentence(error))

    return lenient


def _sentence(error: Exception) -> str:
    if isinstance(error, AssertionError):
        return str(error)
    return f"the check cannot run on it ({error!r})"


def outcomes(contract: type[Contract], plugin: Any, strict: bool = False) -> Iterator[Outcome]:
    """Run every check of a contract on a plugin. With `strict`, none ends as "warned"."""
    advice: list[str] = []
    checks = contract()
    checks.plugin = plugin
    checks.strict = strict or contract.strict
    checks._advise = advice.append  # type: ignore[method-assign, assignment]
    for name in dir(contract):
        if not name.startswith("test_"):
            continue
        title = name.removeprefix("test_").replace("_", " ")
        try:
            getattr(checks, name)()
        except SkipTest as reason:
            yield Outcome(title, "skipped", str(reason))
        except Exception as error:
            yield Outcome(title, "failed", _sentence(error))
        else:
            yield Outcome(title, "warned", advice.pop()) if advice else Outcome(title, "passed")
