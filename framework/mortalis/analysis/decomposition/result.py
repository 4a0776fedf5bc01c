"""What a decomposition returns."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
import pandas as pd
import xarray as xr

from mortalis.analysis.measures.evaluation import description
from mortalis.analysis.transform.sums import group_starts, summed_by_age
from mortalis.analysis.uncertainty.intervals import interval
from mortalis.errors import DataError, unknown
from mortalis.extension.decomposition import DecompositionMethod, title_of
from mortalis.labelled import labels
from mortalis.labelled.inputs import lined_up

Deferred = Callable[[], xr.Dataset]


@attrs.frozen(eq=False, repr=False, slots=False)
class Decomposition:
    """A difference in a measure, credited to ages and causes.

    `mortalis.decompose`, `LifeTable.decompose` and `mortalis.decompose_average` make one.

    Attributes
    ----------
    contribution : DataArray
        What each age, and each cause if there are any, adds to the difference.
    difference : DataArray
        The measure of the second table less that of the first.
    residual : DataArray
        What the sum of the contributions leaves of the difference. It is never scaled away.
    method, measure : str
        Their names.

    Examples
    --------
    >>> denmark = mt.datasets.denmark().sel(year=1983)
    >>> gap = denmark.decompose("sex", ("male", "female"), method="arriaga")
    >>> round(float(gap.difference), 2), gap.contribution.dims
    (5.92, ('age', 'cause'))
    >>> list(gap.components)
    ['direct', 'indirect', 'interaction']
    """

    contribution: xr.DataArray
    difference: xr.DataArray
    residual: xr.DataArray
    method: str
    measure: str
    _groups: tuple[Hashable, ...]  # the dimensions over which the contributions add up
    _span: xr.DataArray | None
    _components: Deferred | None
    _summary: Deferred | None
    _changes: tuple[str, ...]

    @classmethod
    def _of(
        cls,
        totals: xr.Dataset,
        method: DecompositionMethod,
        measure: str,
        units: str,
        span: xr.DataArray | None,
        *,
        components: Deferred | None,
        compared: str = "from the first table to the second",
        summary: Deferred | None = None,
        until: float | None = None,
    ) -> Decomposition:
        heading = {"compared": compared, "method_title": title_of(method)}
        for name in totals.data_vars:
            long_name = f"{name} {'to' if name == 'contribution' else 'in'} {measure}"
            totals.variables[name].attrs = description(long_name, units, until) | heading
        return cls(
            totals["contribution"],
            totals["difference"],
            totals["residual"],
            method.name,
            measure,
            tuple(d for d in totals["contribution"].dims if d not in totals["difference"].dims),
            span,
            components,
            summary if method.summaries else None,
            tuple(name for name, kind in method.summaries.items() if kind == "change"),
        )

    @cached_property
    def components(self) -> xr.Dataset:
        """Named parts that add up to the contribution, or `total` alone. Computed on first use."""
        if self._components is None:
            return self.contribution.to_dataset(name="total")
        return self._components()

    @cached_property
    def summary(self) -> xr.Dataset:
        """The method's own figures by cause, for a method that has any."""
        if self._summary is None:
            raise DataError(f"{self.method} has no summary: see by() and components")
        return self._summary()

    def by(self, dim: str) -> xr.DataArray:
        """The contributions along one dimension, summed over the others.

        Parameters
        ----------
        dim : str
            "age" or "cause", or a dimension that a weighted mean is taken across.

        Returns
        -------
        DataArray

        Examples
        --------
        >>> denmark = mt.datasets.denmark().sel(year=1983)
        >>> gap = denmark.decompose("sex", ("male", "female"), method="arriaga")
        >>> round(float(gap.by("cause").sel(cause="cardiac")), 2)
        2.62
        """
        if dim not in self._groups:
            raise unknown("dimension of these contributions", dim, self._groups)
        others = [other for other in self._groups if other != dim]
        return self.contribution.sum(others, skipna=False, keep_attrs=True)

    def sel(self, indexers: Mapping[Any, Any] | None = None, **by_name: Any) -> Decomposition:
        """The decompositions of some of the populations, chosen by label.

        Parameters
        ----------
        indexers : mapping, optional
            Labels by dimension, for a dimension whose name is no keyword.
        **by_name
            A label, a list of labels or a slice for each dimension. Ages and causes cannot be
            chosen, as some of them do not add up to the difference: select from `contribution`.

        Returns
        -------
        Decomposition

        Examples
        --------
        >>> steps = mt.datasets.denmark().decompose("year", method="arriaga")
        >>> round(float(steps.sel(sex="male", year=1983).difference), 2)
        0.3
        """
        wanted = self._checked_labels({**(indexers or {}), **by_name})
        span = self._span
        if span is not None:
            span = span.sel({dim: wanted[dim] for dim in wanted if dim in span.dims})
        selected = attrs.evolve(
            self,
            contribution=self.contribution.sel(wanted),
            difference=self.difference.sel(wanted),
            residual=self.residual.sel(wanted),
            span=span,
            components=self._components and _Then(self._components, _selected, wanted),
            summary=self._summary and _Then(self._summary, _selected, wanted),
        )
        if selected.difference.size == 0:
            raise DataError("nothing matches this selection")
        return selected

    def _checked_labels(self, indexers: Mapping[Any, Any]) -> dict[Any, Any]:
        """The labels as the result spells them, for those dimensions that it still has."""
        difference, wanted = self.difference, {}
        for dim, given in indexers.items():
            if dim in self._groups:
                raise DataError(
                    f"some labels of {dim} do not add up to the difference: "
                    f"select from contribution, or from by({dim!r})"
                )
            is_fixed = dim in difference.coords and difference[dim].ndim == 0
            if not (is_fixed or dim in difference.dims or dim in difference.indexes):
                raise unknown("dimension", dim, difference.dims)
            known = pd.Index([difference[dim].item()]) if is_fixed else difference.get_index(dim)
            spelt = labels.wanted(dim, given)
            for label in _each_label(spelt):
                if label not in known:
                    raise unknown(dim, label, known)
            if not is_fixed:
                wanted[dim] = spelt
        return wanted

    def group_ages(self, starts: Iterable[float]) -> Decomposition:
        """The same with the contributions summed within groups of ages.

        Parameters
        ----------
        starts : iterable of float
            The age at which each group starts, beginning with the first age.

        Returns
        -------
        Decomposition

        Examples
        --------
        >>> denmark = mt.datasets.denmark().sel(year=1983)
        >>> gap = denmark.decompose("sex", ("male", "female"), method="arriaga")
        >>> gap.group_ages([0, 15, 65]).by("age").values.round(2).tolist()
        [0.26, 2.75, 2.91]
        """
        if "age" not in self._groups:
            raise DataError(f"{self.method} gives no contributions by age: use another method")
        positions = group_starts(self.contribution["age"].values, starts)
        grouped = summed_by_age(self.contribution.to_dataset(name="contribution"), positions)
        return attrs.evolve(
            self,
            contribution=grouped["contribution"].assign_attrs(self.contribution.attrs),
            components=self._components and _Then(self._components, summed_by_age, positions),
        )

    def per_year(self, years: float | xr.DataArray | None = None) -> Decomposition:
        """The same per year of time.

        Parameters
        ----------
        years : float or DataArray, optional
            The time between the tables. By default it is the gap between their `year` labels, from
            middle to middle where these were periods such as 1981-84.

        Returns
        -------
        Decomposition
            NaN where a year is compared with itself.

        Examples
        --------
        >>> men = mt.datasets.denmark().sel(sex="male")
        >>> round(float(men.decompose("year", (1943, 1983)).per_year().difference), 3)
        0.143
        """
        span = self._span if years is None else xr.DataArray(years)
        if span is None:
            raise DataError("the years between the two tables are not known: give per_year(years)")
        span = lined_up(span.reset_coords(drop=True), self.difference, "the result and the years")
        if not set(span.dims) <= set(self.difference.dims):
            raise DataError("the years can vary only along the dimensions of the difference")
        if not (np.isfinite(span) & (span != 0)).any():
            raise DataError("no time passes between the two tables, so there is no pace per year")
        # A baseline set against every year meets its own year too.
        span = span.where(span != 0)

        def paced(values: xr.DataArray) -> xr.DataArray:
            units = f"{values.attrs.get('units', '')} per year".strip()
            return (values / span).rename(values.name).assign_attrs(values.attrs, units=units)

        return attrs.evolve(
            self,
            contribution=paced(self.contribution),
            difference=paced(self.difference),
            residual=paced(self.residual),
            span=None,
            components=self._components and _Then(self._components, _divided, span, None),
            summary=self._summary and _Then(self._summary, _divided, span, self._changes),
        )

    def compute(self) -> Decomposition:
        """The same with the contributions, difference and residual in memory, if they are lazy.

        Returns
        -------
        Decomposition

        Examples
        --------
        >>> lazy = mt.CauseLifeTable(mt.datasets.denmark().data.chunk(sex=1))
        >>> lazy.decompose("year", method="arriaga").compute().contribution.chunks is None
        True
        """
        names = ("contribution", "difference", "residual")
        totals = xr.Dataset({name: getattr(self, name) for name in names}).compute()
        return attrs.evolve(
            self,
            contribution=totals["contribution"],
            difference=totals["difference"],
            residual=totals["residual"],
        )

    def interval(self, by: str | None = None, *, level: float = 0.95) -> xr.Dataset:
        """Bounds for the contributions of resampled tables.

        Parameters
        ----------
        by : str, optional
            Sum as `by` does first, since bounds do not add up.
        level : float
            The share of the draws between the bounds.

        Returns
        -------
        Dataset
            `estimate`, `lower` and `upper`, as from `mortalis.interval`.

        Examples
        --------
        >>> drawn = mt.datasets.denmark().sel(year=1983).resample(draws=200, seed=1)
        >>> gap = drawn.decompose("sex", ("male", "female"), method="arriaga")
        >>> gap.interval("cause").sel(cause="cardiac").to_array().values.round(1).tolist()
        [2.6, 2.6, 2.7]
        """
        return interval(self.contribution if by is None else self.by(by), level)

    def to_dataframe(self) -> pd.DataFrame:
        """One row for each contribution, with the components beside it.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> denmark = mt.datasets.denmark().sel(year=1983)
        >>> gap = denmark.decompose("sex", ("male", "female"), method="arriaga")
        >>> rows = gap.to_dataframe()
        >>> round(float(rows.loc[(70, "cardiac"), "indirect"]), 3)
        0.065
        """
        columns = self.contribution.to_dataset(name="contribution")
        if self._components is not None:
            columns = columns.assign(self.components.data_vars)
        return columns.to_dataframe([*self.difference.dims, *self._groups])

    def plot(self, **options: Any) -> Any:
        """Draw the contributions as signed stacked bars; needs matplotlib.

        Parameters
        ----------
        **options
            `x` is what the bars stand along ("age", "year", "cause" ...) and `hue` what they are
            split by, which may be "component"; each other dimension gets panels. `top` keeps the
            largest causes and merges the rest. With `density`, the default above 12 ages, a bar
            spans its interval and its area is its contribution; `inset=False` keeps a dominant
            first age on the common scale. `kind="lexis"` maps age by year. Draws become error
            bars at `level`. `colors` maps labels to colours; `ax` takes an Axes for each panel.

        Returns
        -------
        Axes, or a flat array of them

        Examples
        --------
        >>> denmark = mt.datasets.denmark().sel(year=1983)
        >>> gap = denmark.decompose("sex", ("male", "female"), method="arriaga")
        >>> axes = gap.group_ages([0, 15, 45, 65]).plot(top=4)
        """
        from mortalis.plotting import contributions

        return contributions.plot(
            self.contribution, self._groups, lambda: self.components, **options
        )

    def __repr__(self) -> str:
        sizes = ", ".join(f"{dim}: {size}" for dim, size in self.contribution.sizes.items())
        until = self.difference.attrs.get("until")
        measure = self.measure if until is None else f"{self.measure} until {until:g}"
        lines = [f"<Decomposition of {measure} by {self.method} ({sizes})>"]
        if self.difference.chunks is None and self.difference.size == 1:
            lines += [
                f"difference {self.difference.item():.6g}, residual {self.residual.item():.1e}"
            ]
            lines += [self.by(str(self._groups[-1])).to_series().to_string(max_rows=24)]
        elif self.difference.chunks is None:
            totals = xr.Dataset({"difference": self.difference, "residual": self.residual})
            lines += [totals.reset_coords(drop=True).to_dataframe().to_string(max_rows=12)]
        return "\n".join(lines)


class _Then:
    """A deferred Dataset with one more step; unlike a closure, it pickles."""

    def __init__(self, source: Deferred, step: Callable[..., xr.Dataset], *arguments: Any) -> None:
        self.source, self.step, self.arguments = source, step, arguments

    def __call__(self) -> xr.Dataset:
        return self.step(self.source(), *self.arguments)


def _each_label(indexer: Any) -> list[Any]:
    """The labels that an indexer names; a slice or a mask names none."""
    if isinstance(indexer, slice) or np.asarray(indexer).dtype.kind == "b":
        return []
    return [indexer] if isinstance(indexer, tuple) else list(pd.Index(np.ravel(indexer)))


def _selected(data: xr.Dataset, indexers: Mapping[Any, Any]) -> xr.Dataset:
    return data.sel(indexers)


def _divided(data: xr.Dataset, span: xr.DataArray, names: Sequence[str] | None) -> xr.Dataset:
    return data.assign({name: data[name] / span for name in (data if names is None else names)})
