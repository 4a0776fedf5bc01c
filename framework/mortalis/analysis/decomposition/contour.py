"""The contour decomposition: a gap today as the gap that was, plus the difference in trends.

One population has the rates b at the first date and B at the second; the other has a and A. For
an age x, F(z) is the mean of the measure with (A below x, z at x, B above) and with (B below, z,
A above). Then initial = F(a) − F(b), and trend = F(b) − F(B) + F(A) − F(a).
Source: Jdanov, Shkolnikov, van Raalte and Andreev (2017), Demography 54(4).
"""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import attrs
import numpy as np
import xarray as xr

from mortalis.analysis.decomposition import ends, pairs
from mortalis.analysis.decomposition.comparison import Comparison
from mortalis.analysis.decomposition.result import Decomposition
from mortalis.analysis.decomposition.with_covariates import WithCovariates
from mortalis.analysis.measures.question import Question
from mortalis.errors import DataError, listing, unknown
from mortalis.extension.decomposition import DecompositionMethod
from mortalis.extension.metric import Metric
from mortalis.kernel.arrays import Array, missing_where, spans
from mortalis.kernel.columns import Columns
from mortalis.labelled import assumptions, schema
from mortalis.labelled.apply import apply

_PARTS = ("initial", "trend")
_SPLITS = ("stable", "proportional")
_EARLIER = "earlier "  # what the names of the first date's variables begin with


class _Corners(NamedTuple):
    """The tables along the contour, which runs from `first` back in time, across, and forward."""

    first: Columns
    first_earlier: Columns
    second_earlier: Columns
    second: Columns


@attrs.frozen(eq=False)
class _Leg(DecompositionMethod):
    """One leg of the contour: each age changes alone, amid the two tables of the second date."""

    name = "contour"
    title = "the contour method"

    amid: tuple[Columns, ...] = ()

    def contributions(self, first: Columns, second: Columns, metric: Metric) -> Array:
        rises = [
            _spliced(metric, below, second, above) - _spliced(metric, below, first, above)
            for below, above in (self.amid, self.amid[::-1])
        ]
        return np.asarray(np.mean(rises, axis=0))


def _spliced(metric: Metric, below: Columns, at: Columns, above: Columns) -> Array:
    """For each age, the measure with `at` there, `below` at younger ages and `above` at older."""
    names, positions = metric.inputs(at), np.arange(len(at.age))
    base = at.only(*names)
    values = []
    for span in spans(len(positions), max(getattr(at, name).size for name in names)):
        mixed = {}
        for name in names:
            younger, own, older = (getattr(table, name) for table in (below, at, above))
            x = positions[span].reshape(-1, *[1] * own.ndim)
            mixed[name] = np.where(positions < x, younger, np.where(positions == x, own, older))
        values.append(metric.compute(base.replace(**mixed)))
    return np.moveaxis(np.concatenate(values), 0, -1)


@attrs.frozen
class _Contour:
    """The decomposition of a block of populations."""

    comparison: Comparison
    covariates: tuple[str, ...]
    grid: schema.Grid
    outputs: Mapping[str, Sequence[str]]

    def __call__(self, block: Mapping[str, Array]) -> Mapping[str, Array]:
        prefixes = ("first.", _EARLIER + "first.", _EARLIER + "second.", "second.")
        corners = self._of_one_size(_Corners(*(self.grid.columns(block, p) for p in prefixes)))
        comparison = attrs.evolve(self.comparison, method=_Leg((corners.first, corners.second)))
        back, initial, forward = (
            self._credited(comparison, *corners[leg : leg + 2]) for leg in range(3)
        )
        parts = {"initial": initial, "trend": back + forward}
        difference, residual = comparison.balance(
            corners.first, corners.second, back + initial + forward
        )
        results = {name: missing_where(np.isnan(residual), parts[name]) for name in parts}
        results |= {"difference": difference, "residual": residual}
        return self.grid.without_end(results, self.outputs)

    def _of_one_size(self, corners: _Corners) -> _Corners:
        """All four with one total exposure, if the measure reads only its shares by age."""
        tables = list(corners)
        for i, j in [(0, 1), (2, 3), (0, 2), (1, 3)]:
            tables[i], tables[j] = self.comparison.of_one_size(tables[i], tables[j])
        return _Corners(*tables)

    def _credited(self, comparison: Comparison, start: Columns, end: Columns) -> Array:
        """One leg's contributions, split among the causes and covariates."""
        if self.covariates:
            parts = WithCovariates(comparison, self.covariates).parts(start, end)
            return np.asarray(sum(parts.values()))
        return comparison.by_cause(start, end, *comparison.contributions(start, end))


def _two_labels(data: xr.Dataset, over: Hashable, between: Sequence[Any] | None) -> Sequence[Any]:
    if over == "year":
        raise DataError("over names the two populations, such as 'sex'; give the dates in years=")
    schema.require_population_dim(data, over)
    if between is not None:
        return between
    labels = data.get_index(over).tolist()
    if len(labels) != 2:
        raise DataError(f"give between=, with two labels of {over}: choose from {listing(labels)}")
    return labels


def _two_dates(data: xr.Dataset, years: Sequence[Any] | None) -> ends.Ends:
    if data.sizes.get("year", 1) < 2:
        raise DataError("the contour method needs both populations at two dates, along year")
    if years is None:
        years = data.get_index("year").min(), data.get_index("year").max()
    if isinstance(years, str) or np.shape(np.array(years, dtype=object)) != (2,):
        raise DataError("years takes two labels: the initial date, then that of the gap")
    return ends.along(data, "year", years)


def decompose_contour(
    data: xr.Dataset,
    over: Hashable,
    between: Sequence[Any] | None,
    years: Sequence[Any] | None,
    question: Question,
    age: float | None,
    split: str,
) -> Decomposition:
    """Credit the gap at the second date to ages and causes, in an initial part and a trend."""
    if split not in _SPLITS:
        raise unknown("split", split, _SPLITS)
    between, dates = _two_labels(data, over, between), _two_dates(data, years)
    for dim in (over, "year"):
        if question.against is not None and dim in question.against.dims:
            raise pairs.not_held_fixed(dim)

    then, now = (ends.along(date, over, between) for date in (dates.first, dates.second))
    earlier, later = (
        pairs.paired(question.table(pair.first, age), question.table(pair.second, age), age)
        for pair in (then, now)
    )
    corners = later.assign({f"{_EARLIER}{name}": earlier[name].variable for name in earlier})
    assumptions.attach(corners, assumptions.of(later))

    metric, covariates = question.metric, pairs.covariates_read(question.metric, later)
    dims, coords = ("age",), None
    if "cause" in later.dims:
        dims = ("cause", "age")  # type: ignore[assignment]
        if covariates:
            coords = {"cause": [*later["cause"].values.tolist(), *covariates]}
    outputs = {**dict.fromkeys(_PARTS, dims), "difference": (), "residual": ()}
    comparison = Comparison(_Leg(), metric, split == "proportional")
    results = apply(
        _Contour(comparison, covariates, schema.Grid.of(later), outputs),
        corners,
        outputs,
        coords=coords,
        order=("age", "cause"),
        skip_nan=[str(name) for name in corners if str(name).endswith(".ax")],
    )
    totals = results.drop_vars(_PARTS).assign(contribution=results["initial"] + results["trend"])
    return Decomposition._of(
        totals,
        comparison.method,
        metric.name,
        metric.units,
        None,
        compared=now.compared,
        until=question.last_age(data),
        components=partial(xr.Dataset.copy, results[list(_PARTS)]),
    )
