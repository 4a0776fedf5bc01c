"""What a fit returns."""

from __future__ import annotations

from collections.abc import KeysView, Mapping
from typing import TYPE_CHECKING, Any, Self, cast

import attrs
import numpy as np
import pandas as pd
import xarray as xr

from mortalis.analysis.laws import fitting
from mortalis.analysis.measures.against import data_of_against
from mortalis.errors import DataError, listing
from mortalis.extension.law import Law
from mortalis.kernel.arrays import Array
from mortalis.kernel.fit import traits
from mortalis.labelled import labels, schema

_FIGURES = ("loss", "aic", "bic", "converged")

if TYPE_CHECKING:

    class _Keywords(Mapping[str, Any]): ...

    class Parameters(_Keywords, xr.Dataset):  # type: ignore[no-untyped-call]
        """A Dataset that a type checker lets one unpack into keywords."""

        def keys(self) -> KeysView[str]: ...
        def __getitem__(self, key: Any) -> Any: ...


@attrs.frozen(eq=False, repr=False)
class LawFit:
    """A law fitted to each population of a table, as `LifeTable.fit` gives it.

    It is lazy if the table is.

    Attributes
    ----------
    law : Law
        The law that was fitted.

    Examples
    --------
    >>> men = mt.datasets.denmark().sel(sex="male", year=1983)
    >>> fit = men.fit("gompertz", ages=(40, 89))
    >>> round(float(fit.parameters["c"]), 3), bool(fit.converged)
    (1.095, True)
    """

    law: Law
    _data: xr.Dataset
    _table_ages: Array

    def _by_parameter(self, name: str) -> xr.Dataset:
        return self._data[name].to_dataset("parameter").assign_attrs(self._data.attrs)

    @property
    def parameters(self) -> Parameters:
        """One variable for each parameter, on real age: `from_law` takes them as they are."""
        return cast("Parameters", self._by_parameter("parameters"))

    @property
    def standard_errors(self) -> xr.Dataset:
        """Of each parameter; NaN for one that is on a bound, held, or not settled by the data."""
        return self._by_parameter("standard_errors")

    @property
    def on_bound(self) -> xr.Dataset:
        """Whether each parameter ended on one of its bounds."""
        return self._by_parameter("on_bound")

    @property
    def loss(self) -> xr.DataArray:
        """The loss that was reached: for one with a likelihood, the deviance."""
        return self._data["loss"].assign_attrs(long_name=f"{self._data.attrs['loss']} loss")

    @property
    def converged(self) -> xr.DataArray:
        """Whether the fit ended at a minimum of the loss."""
        return self._data["converged"]

    @property
    def aic(self) -> xr.DataArray:
        """Akaike's information criterion; NaN for a loss that has no likelihood."""
        return self._data["aic"]

    @property
    def bic(self) -> xr.DataArray:
        """The Bayesian information criterion, counting each interval of age as one observation."""
        return self._data["bic"]

    @property
    def fitted(self) -> xr.DataArray:
        """The law's death rate in each interval that it was fitted to."""
        return self._data["fitted"]

    @property
    def residuals(self) -> xr.DataArray:
        """Observed less fitted, on the scale where their squares add up to `loss`."""
        return self._data["residuals"]

    def predict(self, ages: Any) -> xr.DataArray:
        """The law's death rates at any ages, fitted or not.

        Parameters
        ----------
        ages : number or sequence of numbers
            The start of each interval. It is as wide as the table's own interval there, unless the
            next of `ages` comes sooner. So ``range(111)`` gives single years, from an abridged
            table too. For a relational law, the table in `against` must have these intervals.

        Returns
        -------
        DataArray
            Death rates by age and population.

        Examples
        --------
        >>> fit = mt.datasets.denmark().sel(sex="male", year=1983).fit("kannisto", ages=(70, 89))
        >>> fit.predict([90, 100]).values.round(2).tolist()
        [0.23, 0.44]
        """
        asked = labels.age_starts(np.atleast_1d(ages))
        start, places = np.unique(asked, return_inverse=True)
        own = np.diff(self._table_ages)
        inside = np.searchsorted(self._table_ages, start, side="right") - 1
        gaps = np.diff(start)
        last = gaps[-1] if len(gaps) and gaps[-1] <= 1 else np.inf
        width = np.minimum(own[np.clip(inside, 0, len(own) - 1)], np.append(gaps, last))
        return self._rates(start, width).isel(age=places if np.ndim(ages) else 0)

    def _rates(self, start: Array, width: Array) -> xr.DataArray:
        return fitting.law_rates(self.law, self._data, start, width)

    def plot(self, **options: Any) -> Any:
        """Draw the observed and fitted rates above the residuals; needs the `plot` extra.

        Each population gets a panel. Draws of a resampled table become a band around the curve.

        Parameters
        ----------
        **options
            ``ax``, one Axes for each panel, and ``level``, the share of the draws in a band.

        Returns
        -------
        Axes or array of Axes
            Those of the rates.

        Examples
        --------
        >>> men = mt.datasets.denmark().sel(sex="male", year=1983)
        >>> men.fit("kostaki", loss="negative_binomial").plot().get_yscale()
        'log'
        """
        from mortalis.plotting import laws

        fit = self.compute()
        observed = fit._data["observed"]
        # A subclass does not inherit the title of the law that it changes.
        title = vars(type(self.law)).get("title")
        if not (isinstance(title, str) and title):
            title = self.law.name.replace("_", " ").title()
        return laws.plot(observed, fit.fitted, fit.residuals, law=title, **options)

    def compute(self) -> Self:
        """Fit a lazy table once and for all. Otherwise each result that is read fits anew.

        Returns
        -------
        LawFit
            The same fit, in memory.

        Examples
        --------
        >>> fit = mt.datasets.denmark().fit("gompertz", ages=(40, 89)).compute()
        >>> bool(fit.converged.all())
        True
        """
        return attrs.evolve(self, data=self._data.compute())

    def to_dataframe(self) -> pd.DataFrame:
        """The fit as a table with one row for each population.

        Returns
        -------
        DataFrame
            The parameters, their standard errors (``_se``), and the quality of the fit.

        Examples
        --------
        >>> list(mt.datasets.denmark().fit("gompertz", ages=(40, 89)).to_dataframe())
        ['B', 'c', 'B_se', 'c_se', 'loss', 'aic', 'bic', 'converged', 'on_bound']
        """
        fit = self.compute()
        names = np.array(list(self.law.bounds))
        errors = fit.standard_errors.rename({name: f"{name}_se" for name in names.tolist()})
        figures = fit.parameters.assign(errors).assign({n: fit._data[n] for n in _FIGURES})
        dims = fit.loss.dims
        frame = figures.to_dataframe(dims) if dims else figures.expand_dims("_").to_dataframe()
        frame = frame[[name for name in figures.coords if name in frame] + list(figures.data_vars)]
        bound = fit._data["on_bound"].transpose(*dims, ...).values.reshape(len(frame), -1)
        frame["on_bound"] = [" ".join(names[row]) for row in bound]
        return frame if dims else frame.reset_index(drop=True)

    def __repr__(self) -> str:
        age, sizes = self._data["age"].values, self.loss.sizes
        shape = "".join(f", {dim}: {size}" for dim, size in sizes.items())
        title = f"<LawFit {self.law.name}, {self._data.attrs['loss']} loss"
        lines = [f"{title}, ages {age[0]:g} to {age[-1]:g}{shape}>"]
        if self.loss.chunks is not None:
            return f"{lines[0]}\nlazy: compute() fits it"
        lines.append(f"converged: {int(self.converged.sum())} of {self.converged.size}")
        counts = {name: int(is_on.sum()) for name, is_on in self.on_bound.items()}
        if bound := [f"{name} in {count}" for name, count in counts.items() if count]:
            lines.append(f"on a bound: {listing(bound)}")
        if sizes:
            frame = self.parameters.assign(loss=self.loss).reset_coords(drop=True)
            shown = frame.to_dataframe(list(sizes))
        else:
            columns = {"estimate": "parameters", "standard error": "standard_errors"}
            shown = pd.DataFrame({k: self._data[v].to_pandas() for k, v in columns.items()})
            figures = {name: float(self._data[name]) for name in _FIGURES[:-1]}
            lines.append(", ".join(f"{k} {v:.6g}" for k, v in figures.items() if not np.isnan(v)))
        table = shown.to_string(max_rows=24, max_cols=12, float_format="{:.6g}".format)
        return "\n".join([*lines, table])


@attrs.frozen(eq=False, repr=False)
class _RelationalFit(LawFit):
    """The fit of a law that needs the other table again for any further rates."""

    _against: xr.Dataset

    def _rates(self, start: Array, width: Array) -> xr.DataArray:
        first = self._table_ages[0]
        if start[0] < first:
            raise DataError(
                f"{self.law.name} gives no rates below the table's first age, {first:g}"
            )
        edges = labels.age_starts(np.unique([first, *start, *(start + width)]))
        return fitting.bent_rates(self.law, self._data, self._against, edges).sel(age=start)


def fit(data: xr.Dataset, law: Law, ages: Any, loss: str | None, **keywords: Any) -> LawFit:
    """The law fitted to each population; the keywords are those of `fitting.fit`."""
    results, edges = fitting.fit(data, law, ages, loss, **keywords), schema.age_edges(data)
    if traits.is_relational(law):
        return _RelationalFit(law, results, edges, data_of_against(keywords["against"]))
    return LawFit(law, results, edges)
