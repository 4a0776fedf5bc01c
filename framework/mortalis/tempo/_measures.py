"""How far period life expectancy is off, if deaths are being delayed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
import xarray as xr

from mortalis.analysis.measures import evaluation
from mortalis.errors import DataError, unknown
from mortalis.kernel import decrements, tempo
from mortalis.kernel.arrays import BLOCK, Array
from mortalis.labelled import arguments, assumptions, schema
from mortalis.labelled.apply import apply
from mortalis.tables.life_table import LifeTable, data_of

_LIFESPANS = {
    "conventional": "mean age at death in the period table",
    "adjusted": "mean age at death in the tempo-adjusted table",
    "cal": "cross-sectional average length of life",
    "mean_age_at_death": "standardised mean age at death",
}


def bias(
    table: LifeTable,
    rate: float | Sequence[float] | xr.DataArray,
    from_age: float | None = None,
    *,
    measured_at: Literal["start", "end"] = "start",
) -> xr.DataArray:
    """The overestimate of period life expectancy while a delay of deaths grows.

    Parameters
    ----------
    table : LifeTable
        The mortality that there would be without the growth.
    rate : float, sequence or DataArray
        The years of delay gained in a year. A sequence makes a dimension `rate`.
    from_age : float, optional
        Younger deaths are not delayed.
    measured_at : {"start", "end"}
        If a delay is dated by its start, the hazard is divided by 1 + rate (Le Bras' Table 1 and
        Appendix C); if by its end, multiplied by 1 − rate (his eq. 1).

    Returns
    -------
    xarray.DataArray
        In years.

    Examples
    --------
    >>> women = mt.datasets.denmark().sel(sex="female", year=1983)
    >>> mt.tempo.bias(women, [0.05, 0.25], from_age=36).values.round(1).tolist()
    [0.5, 2.3]
    """
    data = data_of(table)[["mx", "ax"]]
    assumptions.require_complete(data, "a model of tempo")
    if measured_at not in ("start", "end"):
        raise unknown("measured_at", measured_at, ["start", "end"])
    if not isinstance(rate, xr.DataArray) and np.ndim(rate) == 1:
        rate = xr.DataArray(np.asarray(rate), {"rate": np.asarray(rate)})
    rates = arguments.checked(
        arguments.varying(data, rate, "rate"),
        lambda growth: np.abs(growth) < 1,
        "rate missing or not between -1 and 1",
        "give the years of delay gained in a year, such as 0.25 for 25%",
    )
    factor = 1 / (1 + rates) if measured_at == "start" else 1 - rates
    position = xr.DataArray(np.arange(data.sizes["age"]), dims="age")
    affected = position >= evaluation.start_of(data, from_age)
    grid = schema.Grid.of(data)

    def overestimate(block: Mapping[str, Array]) -> Mapping[str, Array]:
        true = grid.columns(block)
        return {"bias": decrements.scaled(true, block["hazard ratio"]).ex[:, 0] - true.ex[:, 0]}

    inputs = arguments.beside(data, "hazard ratio", factor.where(affected, 1.0))
    result = apply(overestimate, inputs, {"bias": ()}, skip_nan=["ax"])
    return evaluation.described(result["bias"], "tempo_bias", "years")


def mean_lifespans(
    table: LifeTable, *, from_age: float | None = None, stationary_before: bool = False
) -> xr.Dataset:
    """Bongaarts and Feeney's measures of the length of life, from a series of years.

    Parameters
    ----------
    table : LifeTable
        On single years of age, for consecutive years.
    from_age : float, optional
        All results are mean ages at death, as if nobody died before this age.
    stationary_before : bool
        Give every year, as if the first table had always held. Otherwise the result begins once
        the series has followed a cohort up to the open age.

    Returns
    -------
    xarray.Dataset
        By `year`: `conventional`, of the period table; `adjusted`, their tempo-adjusted life
        expectancy; `cal`, the cross-sectional average length of life; and the standardised
        `mean_age_at_death`.

    Examples
    --------
    >>> rates = mt.datasets.denmark().mx.sel(sex="female").interp(year=range(1943, 1984))
    >>> last = mt.tempo.mean_lifespans(mt.LifeTable.from_rates(rates), from_age=60).sel(year=1983)
    >>> bool(last["cal"] < last["conventional"])
    True
    """
    data = data_of(table)[["mx", "ax"]]
    assumptions.require_complete(data, "a model of tempo")
    arguments.require_single_ages(data, "mean lifespans")
    years = np.sort(arguments.years(data, "mean lifespans"))
    if (gaps := np.diff(years) != 1).any():
        raise DataError(
            f"mean lifespans need consecutive single years, but {years[gaps.argmax()] + 1} is "
            "absent: select a run of years, or interpolate the rates"
        )
    data = data.sortby("year").isel(age=slice(evaluation.start_of(data, from_age), None))
    grid, history = schema.Grid.of(data), data.sizes["age"] - 1
    if len(years) <= history and not stationary_before:
        raise DataError(
            f"following a cohort from age {grid.age[0]:g} takes {history + 1} years, and the table "
            f"has {len(years)}: raise from_age, or give stationary_before=True"
        )

    def measures(block: Mapping[str, Array]) -> Mapping[str, Array]:
        lifespans = tempo.mean_lifespans(grid.columns(block))
        t = np.arange(len(years))
        last_gap = np.maximum.accumulate(np.where(np.isnan(block["ax"][..., 0]), t, -np.inf), -1)
        for name in lifespans.keys() - {"conventional"}:
            lifespans[name] = np.where(t - last_gap > history, lifespans[name], np.nan)
        return {name: grid.age[0] + values for name, values in lifespans.items()}

    rows = max(1, BLOCK // (len(years) * len(grid.age)))
    lifespans = apply(
        measures, data, dict.fromkeys(_LIFESPANS, ("year",)), core=("year", "age"), rows=rows
    )
    for name, long_name in _LIFESPANS.items():
        lifespans[name].attrs = {"long_name": long_name, "units": "years"}
    lifespans.attrs = {"assumed": f"before {years[0]}, mortality was as in that year"}
    return lifespans if stationary_before else lifespans.isel(year=slice(history, None))
