"""What a table knows about itself: the one record that operations read and update.

The record travels in the `encoding` of the table's Dataset, which xarray carries through `chunk`,
`transpose`, `assign_attrs` and the like. The sentences in `attrs` are for people alone.
"""

import ast
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, NamedTuple

import attrs
import numpy as np
import xarray as xr

from mortalis.errors import DataError, MortalisError
from mortalis.extension import registry
from mortalis.extension.law import Law
from mortalis.kernel.ax import RULES
from mortalis.kernel.law_tail import USED_FROM

_KEY = "mortalis_assumptions"


@dataclass(frozen=True)
class SavedLaw:
    """A law as a file keeps it. It is looked up only when needed, so the file opens without it."""

    name: str
    class_name: str | None = None
    options: str = "{}"  # a Python literal

    @classmethod
    def of(cls, law: Law) -> "SavedLaw":
        law_class: Any = type(law)
        fields_of_law = attrs.fields(law_class) if attrs.has(law_class) else ()
        options = {one.alias: getattr(law, one.name) for one in fields_of_law if one.init}
        for name, value in options.items():
            if isinstance(value, np.generic):
                options[name] = value.item()
        return cls(law.name, type(law).__name__, repr(options))

    def restored(self) -> Law:
        problem = f"this table was closed with the law {self.name!r}, which"
        advice = "register its class with mt.register, or build the table again with from_counts"
        try:
            law = registry.law(self.name, **ast.literal_eval(self.options))
        except (MortalisError, ValueError, SyntaxError, TypeError) as error:
            raise DataError(f"{problem} cannot be made again from the file: {advice}") from error
        if self.class_name not in (None, type(law).__name__):
            raise DataError(f"{problem} was the class {self.class_name}: {advice}")
        return law


class Covariate(NamedTuple):
    """Outside data that a table holds at each of its ages, in a variable of this name."""

    name: str
    groups: tuple[float, ...]  # the ages from which its value can change
    samples: tuple[float, ...]  # the same for the samples behind it; none if it has no error
    varies_by: tuple[str, ...]  # populations that differ in no such label share one sample

    @property
    def error_name(self) -> str:
        """The variable with the standard error of the sample that each age belongs to."""
        return f"{self.name}_standard_error"


# A dataclass keeps its defaults on the class, so a pickle made before a field existed still loads.
@dataclass(frozen=True)
class Assumptions:
    """How a table was made, as far as later operations depend on it."""

    radix: float = 100_000

    ax_rule: str | None = None
    """The rule that gives `ax` for new rates; None if `ax` has to be kept as it is."""

    closure: Literal["pool", "law"] | None = None
    """How the table's counts give its oldest rates; None if they do not, or no longer do."""

    law: Law | SavedLaw | None = None
    """The law that `close=` named, or with which `extend` replaced observed rates."""

    law_from: float | None = None
    """The age from which a law supplied the rates of every population."""

    law_ages: tuple[float, float] | None = None
    """The first and last age to which `extend` fitted `law`; None for the rule of `close=`."""

    spread_from: float | None = None
    """The open age before `extend`. The counts from there on are shares of that interval's."""

    open_rate_guessed: bool = False
    """Whether the open rate was inferred from the probabilities, which say nothing of it."""

    law_fills_gaps: bool = False
    """Whether a law also supplied the rates at the old ages where a population lacks exposure."""

    follows_counts: bool = False
    """Whether building the table again from its own counts would give the same rates."""

    abridged: bool = False
    """Whether its rates are means over finer ages, weighted by years lived and not by exposure."""

    open_was_merged: bool = False
    """Whether `abridge` merged observed ages into the open one, so that its e is better known."""

    end: float | None = None
    """The age at which a partial table ends; None if its last interval is open."""

    periods: tuple[tuple[int, int], ...] = ()
    """The first year and the length of each period whose label gave both."""

    covariates: tuple[Covariate, ...] = ()

    def closing_law(self) -> Law | None:
        """The law that gives the oldest rates from the counts; None if they are pooled."""
        if self.closure != "law":
            return None
        return self.law.restored() if isinstance(self.law, SavedLaw) else self.law


def of(data: xr.Dataset) -> Assumptions:
    """The record of a table."""
    record: Assumptions = data.encoding[_KEY]
    return record


def has_record(data: xr.Dataset) -> bool:
    """Whether this Dataset carries a record."""
    return _KEY in data.encoding


def attach(data: xr.Dataset, record: Assumptions) -> xr.Dataset:
    """Give this record to a Dataset that nobody else holds yet, and return the Dataset."""
    data.encoding = {**data.encoding, _KEY: record}
    return data


def updated(data: xr.Dataset, notes: Mapping[str, Any], **changes: Any) -> xr.Dataset:
    """The table with these changes to its record, and `notes` that tell people of them."""
    table = attach(data.copy(), replace(of(data), **changes))
    table.attrs = {**data.attrs, **notes}
    return table


def end_of(data: xr.Dataset) -> float | None:
    """The age at which a partial table ends; None for any other Dataset."""
    return of(data).end if has_record(data) else None


def covariates_of(data: xr.Dataset) -> tuple[Covariate, ...]:
    """The covariates that a table's record lists."""
    return of(data).covariates if has_record(data) else ()


def require_complete(data: xr.Dataset, purpose: str) -> None:
    """An error if the table is partial."""
    if (end := end_of(data)) is not None:
        raise DataError(f"{purpose} needs all ages, but the table ends at {end:g}: extend it first")


def rates_follow_counts(data: xr.Dataset) -> bool:
    """Whether the table has counts, and they would give its rates again."""
    return "deaths" in data and of(data).follows_counts


def unobserved_by_law(data: xr.Dataset) -> xr.DataArray:
    """Where a law supplied the rate and the table has no exposure to set against it."""
    record, age = of(data), data["age"]
    by_law = age >= (np.inf if record.law_from is None else record.law_from)
    if "exposure" not in data:
        return by_law
    unexposed = ~(data["exposure"] > 0)
    if record.spread_from is not None:
        unexposed = unexposed | (age >= record.spread_from)
    return unexposed if record.law_fills_gaps else unexposed & by_law


def to_plain(record: Assumptions) -> dict[str, Any]:
    """The record as numbers, text and tuples, for a file."""
    plain = {field.name: getattr(record, field.name) for field in fields(record)}
    plain["covariates"] = tuple(tuple(covariate) for covariate in record.covariates)
    if record.law is not None:
        saved = record.law if isinstance(record.law, SavedLaw) else SavedLaw.of(record.law)
        plain["law"] = dict(vars(saved))
    return plain


def from_plain(plain: Mapping[str, Any]) -> Assumptions:
    """The inverse of `to_plain`."""
    record = Assumptions(**plain)
    record = replace(record, covariates=tuple(Covariate(*one) for one in record.covariates))
    return record if record.law is None else replace(record, law=SavedLaw(**plain["law"]))


def from_format_1(data: xr.Dataset) -> Assumptions:
    """The record that the first release kept as sentences in `attrs`.

    This serves its files and pickles, and any Dataset that has lost its `encoding`. The sentences
    are those that it wrote: anything else under these names is a user's own note.
    """
    rule, closure, rates = (str(data.attrs.get(key, "")) for key in ("ax_rule", "closure", "rates"))
    abridged = rates == "life-table deaths over years lived at finer ages"
    apart_from_counts = abridged or rates in (
        "fitted to younger ages that are no longer in the table",
        "as the file gives them",
    )
    if closure.startswith("ends at "):
        raise DataError(
            "this Dataset is a partial table's, but has lost the record of where it ends: "
            "build the table again with end=, or keep tables with save and mt.load"
        )
    record = Assumptions(
        radix=data.attrs.get("radix", Assumptions.radix),
        ax_rule=rule if rule in RULES else None,
        follows_counts=not apart_from_counts,
        abridged=abridged,
    )
    if closure == "pool":
        return replace(record, closure="pool")
    # A law's name alone, or followed by what has happened to the ages since.
    if by_law := re.fullmatch(r"(\w+)(, before the ages were \w+)?", closure):
        law, since = by_law.groups()
        record = replace(record, law=SavedLaw(law), law_from=USED_FROM, law_fills_gaps=True)
        return record if since else replace(record, closure="law")
    if extended := re.match(r"from age ([\d.]+) by ", closure):
        record = replace(record, law_from=float(extended[1]))
    return replace(record, follows_counts=False)
