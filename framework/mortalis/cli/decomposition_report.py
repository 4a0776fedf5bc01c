"""A decomposition as text, as columns for a file, and as a figure."""

from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np
import xarray as xr

from mortalis.analysis.decomposition.result import Decomposition
from mortalis.cli import layout
from mortalis.cli.uncertainty import Uncertainty, named
from mortalis.plotting import text

BROAD_AGES = (0, 1, 15, 45, 65)

_DIGITS = 4


@attrs.frozen
class Report:
    """A decomposition, that of the draws if intervals are wanted, and what `--by` asks."""

    result: Decomposition
    drawn: Decomposition | None
    uncertainty: Uncertainty
    by: str | None
    title: str

    def lines(self, is_grouped: bool) -> list[str]:
        """For the terminal, where limits have room only by cause or by age."""
        if self.drawn is None:
            return [self.title, *_lines(self.result, self.by, is_grouped)]
        rows = self.by or ("cause" if "cause" in self.result.contribution.dims else "age")
        parts = self.uncertainty.around(self.result.by(rows), self.drawn.by(rows))
        difference = self.uncertainty.around(self.result.difference, self.drawn.difference)
        return [self.title, *_with_limits(parts, difference), "", self.uncertainty.note]

    def dataset(self, with_totals: bool) -> xr.Dataset:
        """The contributions beside their components, summed as `--by` asks."""
        result = self.result
        parts = {name: part for name, part in result.components.items() if name != "total"}
        data = _summed(xr.Dataset({"contribution": result.contribution, **parts}), self.by)
        if with_totals:
            data = data.assign(difference=result.difference, residual=result.residual)
        if self.drawn is not None:
            data = self._with_limits(data, self.drawn)
        return data.assign_attrs(title=self.title, method=result.method, measure=result.measure)

    def _with_limits(self, data: xr.Dataset, drawn: Decomposition) -> xr.Dataset:
        by_cell = drawn.contribution if self.by is None else drawn.by(self.by)
        draws = {"contribution": by_cell, "difference": drawn.difference}
        columns: dict[Any, xr.DataArray] = {}
        for name, values in data.items():
            if name in draws:
                columns |= named(self.uncertainty.around(values, draws[name]), name).data_vars
            elif "draw" in values.dims:
                columns[name] = values.median("draw", skipna=False, keep_attrs=True)
            else:
                columns[name] = values
        return xr.Dataset(columns, attrs={"level": self.uncertainty.level})

    def figure(self, style: Mapping[str, Any]) -> Any:
        """The Axes, under the same title as the text."""
        if self.drawn is None:
            axes = self.result.plot(**style)
        else:
            axes = self.drawn.plot(**{"level": self.uncertainty.level, **style})
        np.ravel(axes)[0].figure.suptitle(text.literal(self.title, 80), fontsize="medium")
        return axes


def _summed(data: xr.Dataset, by: str | None) -> xr.Dataset:
    others = [dim for dim in ("age", "cause") if dim in data.dims and by not in (None, dim)]
    return data.sum(others, skipna=False, keep_attrs=True)


def _along(result: Decomposition, rows: str) -> list[str]:
    """A row for each age or cause and a column for each population, above their totals."""
    values = result.by(rows).transpose(rows, *result.difference.dims)
    frame = layout.by_population(values, rows, "contribution")
    frame.loc["difference"] = result.difference.values.ravel()
    cells = layout.aligned(frame, _DIGITS)
    cells.loc["residual"] = [f"{left:z.1e}" for left in result.residual.values.ravel()]
    return ["", *filter(None, [text.population(values)]), *layout.grid(cells)]


def _with_limits(parts: xr.Dataset, difference: xr.Dataset) -> Iterator[str]:
    """For each population, its contributions and their sum, each with its limits."""
    (rows,) = set(parts.dims) - set(difference.dims)
    beside = parts.to_dataarray("limit").assign_attrs(parts["estimate"].attrs)
    for place in layout.populations(difference["estimate"], []):
        total = difference.isel(place)
        frame = layout.by_population(beside.isel(place), rows, "")
        frame.loc["difference"] = [total[name].item() for name in frame]
        cells = layout.aligned(frame.rename(columns={"estimate": "contribution"}), _DIGITS)
        yield from ["", *filter(None, [text.population(total["estimate"])]), *layout.grid(cells)]


def _lines(result: Decomposition, by: str | None, grouped: bool) -> Iterator[str]:
    groups = [dim for dim in ("cause", "age") if dim in result.contribution.dims]
    if by is not None or len(groups) == 1:
        yield from _along(result, by or groups[0])
        return
    if not grouped:
        age = result.contribution["age"].values
        result = result.group_ages(np.union1d(age[:1], np.intersect1d(age, BROAD_AGES)))
    for place in layout.populations(result.difference, []):
        difference, residual = result.difference.isel(place), result.residual.isel(place)
        totals = f"difference {difference.item():.6g}, residual {residual.item():z.1e}"
        yield from ["", ": ".join(filter(None, [text.population(difference), totals]))]
        yield from layout.causes_by_age(result.contribution.isel(place), _DIGITS)
