"""What fitting a trend returns."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, Self, TypeVar

import attrs
import xarray as xr

from mortalis.analysis.measures.question import Question
from mortalis.analysis.trends import forecasting, outlook
from mortalis.analysis.trends.fitting import PARAMETER, Fit
from mortalis.errors import listing, unknown
from mortalis.extension.metric import Metric
from mortalis.extension.trend import Trend
from mortalis.labelled import assumptions, schema
from mortalis.plotting import lexis, panels, trends

Table = TypeVar("Table")  # LifeTable, whose module imports this one


@attrs.frozen(eq=False, repr=False)
class TrendFit(Generic[Table]):
    """A trend fitted to each population of a table, by `LifeTable.fit_trend`.

    It is lazy if the table is.

    Attributes
    ----------
    trend : Trend
    parameters : xarray.Dataset
    fitted, residuals : xarray.DataArray
        By population, year and age.
    converged : xarray.DataArray

    Examples
    --------
    >>> fit = mt.datasets.denmark().fit_trend("lee_carter")
    >>> fit.parameters["drift"].values.round(2).tolist()
    [-9.65, -4.43]
    """

    _fit: Fit
    _table_class: Callable[[xr.Dataset], Table]

    @property
    def trend(self) -> Trend:
        """The plugin, with its options."""
        return self._fit.trend

    @property
    def parameters(self) -> xr.Dataset:
        """A variable for each parameter. Paces are for one step, of `attrs["step"]` years."""
        names = {PARAMETER + name: name for name in self.trend.parameters}
        parameters = self._fit.results[list(names)].rename(names)
        return parameters.assign_attrs(trend=self.trend.name, step=self._fit.timeline.step)

    @property
    def fitted(self) -> xr.DataArray:
        """The trend's death rates in the years of the table; NaN in those that were left out."""
        described = {**schema.described("mx"), "long_name": "fitted death rate"}
        return self._fit.results["fitted"].assign_attrs(described)

    @property
    def residuals(self) -> xr.DataArray:
        """With counts, Poisson deviance residuals; without, ln observed − ln fitted."""
        kind = "deviance residual" if "exposure" in self._fit.table else "residual of the log rate"
        return self._fit.results["residuals"].assign_attrs(long_name=kind)

    @property
    def converged(self) -> xr.DataArray:
        """Whether the fit of each population reached its solution."""
        return self._fit.results["converged"]

    def forecast(
        self,
        to: int,
        draws: int | None = None,
        seed: int | None = None,
        jump_off: str = "fitted",
    ) -> Table:
        """The tables of the years after the last, for all causes together.

        Parameters
        ----------
        to : int
            The last year. The years go on in the steps of the table.
        draws : int, optional
            How many random futures to make, along a dimension `draw`. They carry the error of
            the drift as well as that of the walk. By default there is one future, the central one.
        seed : int, optional
            A population's draws depend only on this, its labels and its fit.
        jump_off : {"fitted", "observed"}
            The rates of the last fitted year from which the change goes on.

        Returns
        -------
        LifeTable

        Examples
        --------
        >>> women = mt.datasets.denmark().sel(sex="female")
        >>> future = women.fit_trend("lee_carter").forecast(to=1998)
        >>> future.measure("life_expectancy").values.round(1).tolist()
        [78.9, 79.7, 80.5]
        """
        years = self._fit.timeline.years_until(to)
        paths = forecasting.draws_for(self._fit, draws, seed)
        return self._table_class(forecasting.checked_forecast(self._fit, years, paths, jump_off))

    def plot(self, kind: str = "parameters", *, ax: Any = None, **options: Any) -> Any:
        """Draw the fit; needs the `plot` extra.

        Parameters
        ----------
        kind : {"parameters", "residuals", "forecast"}
            A panel for each parameter that varies by age or by year; a map of the residuals over
            both; or a fan chart of a measure, past and future.
        ax : Axes or array of Axes, optional
            One for each panel.
        **options
            For "parameters", `colors` by label. For "forecast", `to`, `draws`, `seed` and
            `jump_off` as in `forecast`, `measure` and `age` as in `LifeTable.measure`, the `level`
            of the outer band, and `hue` and `colors` as in `LifeTable.plot`.

        Returns
        -------
        Axes or array of Axes

        Examples
        --------
        >>> fit = mt.datasets.denmark().fit_trend("lee_carter")
        >>> [panel.get_title() for panel in fit.plot()]
        ['a', 'b', 'k']
        """
        painters: dict[str, Any] = {
            "parameters": TrendFit._plot_parameters,
            "residuals": TrendFit._plot_residuals,
            "forecast": TrendFit._plot_forecast,
        }
        if kind not in painters:
            raise unknown("kind of plot", kind, painters)
        panels.require_matplotlib()
        return painters[kind](self.compute(), ax, **options)

    def _plot_parameters(self, ax: Any, *, colors: Any = None) -> Any:
        return trends.parameters(self.parameters, colors=colors, ax=ax)

    def _plot_residuals(self, ax: Any) -> Any:
        residuals = self.residuals
        return lexis.plot(residuals, residuals.attrs["long_name"].capitalize(), "signed", ax)

    def _plot_forecast(
        self,
        ax: Any,
        *,
        to: int | None = None,
        measure: str | Metric = "life_expectancy",
        hue: str | None = "auto",
        colors: Any = None,
        age: float | None = None,
        draws: int | None = 1000,
        seed: int | None = 1,
        level: float = 0.95,
        jump_off: str = "fitted",
        **options: Any,
    ) -> Any:
        request = outlook.Request(Question.of(measure, options), age, draws, seed, level, jump_off)
        answer, paths = outlook.summary(self._fit, self._fit.timeline.years_until(to), request)
        observed, central = request.measured(self._fit.table), answer["forecast"]
        return trends.fan(observed, central, paths, request.level, hue=hue, colors=colors, ax=ax)

    def compute(self) -> Self:
        """The fit in memory, if it is lazy. Otherwise each result that is read fits anew.

        Returns
        -------
        TrendFit

        Examples
        --------
        >>> bool(mt.datasets.denmark().fit_trend("drift").compute().converged.all())
        True
        """
        return attrs.evolve(self, fit=attrs.evolve(self._fit, results=self._fit.results.compute()))

    def __repr__(self) -> str:
        table, timeline = self._fit.table, self._fit.timeline
        age, end = table["age"].values, assumptions.of(table).end
        last_age = f"{age[-1]:g}+" if end is None else f"under {end:g}"
        sizes = {dim: table.sizes[dim] for dim in schema.population_dims(table) if dim != "year"}
        shape = "".join(f", {dim}: {size}" for dim, size in sizes.items())
        fitted = timeline.years[timeline.is_fitted]
        lines = [
            f"<TrendFit {self.trend.name}, all causes, ages {age[0]:g} to {last_age}{shape}>",
            f"years: {fitted[0]} to {fitted[-1]}, in steps of {timeline.step}",
        ]
        if not timeline.is_fitted.all():
            lines.append(f"left out: {listing(timeline.years[~timeline.is_fitted])}")
        if self.converged.chunks is not None:
            return "\n".join([*lines, "lazy: compute() fits it"])
        lines.append(f"converged: {int(self.converged.sum())} of {self.converged.size}")
        numbers = self.parameters.drop_dims(["age", "year"], errors="ignore")
        if numbers.data_vars:
            numbers = numbers.reset_coords(drop=True)
            frame = (numbers if numbers.dims else numbers.expand_dims("_")).to_dataframe()
            layout: dict[str, Any] = {"index": bool(numbers.dims), "max_rows": 24}
            lines.append(frame.to_string(float_format="{:.4g}".format, **layout))
        return "\n".join(lines)
