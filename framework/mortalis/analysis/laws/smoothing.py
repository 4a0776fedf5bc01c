"""Replace a table's rates with those of a law fitted to them."""

from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis.construct import build
from mortalis.analysis.laws import fitting
from mortalis.analysis.laws.splicing import fit_in_words, shared_among_causes, spliced
from mortalis.extension.law import Law
from mortalis.labelled import assumptions, schema


def smooth(data: xr.Dataset, law: Law, ages: Any, loss: str | None, **keywords: Any) -> xr.Dataset:
    """The table with the law's rates at the ages that it is fitted to; the keywords are `fit`'s."""
    fit = fitting.fit(data, law, ages, loss, judge="curve", **keywords)
    fitted_ages = fit["age"].values
    # Where a law of old age has filled in for the exposure, a spline would only stray.
    stays = assumptions.unobserved_by_law(data).sel(age=fitted_ages)
    mx = fit["fitted"].where(~stays | fit["fitted"].isnull(), data["mx"].sel(age=fitted_ages))
    stop = int(np.searchsorted(data["age"].values, fitted_ages[-1])) + 1
    rates = spliced(schema.rates_of(data), shared_among_causes(data, mx), stop)
    table = build.derived_table(data, rates, build.Settings.of(data).ax, keep=("exposure",))
    return assumptions.updated(table, {"smoothed": fit_in_words(fit)}, follows_counts=False)
