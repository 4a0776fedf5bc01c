"""What the web pages of the WHO Mortality Database export: numbers and rates, by age."""

import numpy as np
import pandas as pd

import mortalis as mt
from mortalis_plugins.readers._fixed import data_rows
from mortalis_plugins.readers._layout import each
from mortalis_plugins.readers._published import (
    ONLY_SOME_CAUSES,
    Selection,
    finished,
    headings_of,
    texts,
)

_RATE = "death rate per 100 000 population"
_SHARE = "percentage of cause specific deaths out of total deaths"
_LABELS = {
    "country name": "country",
    "indicator name": "cause",
    "year": "year",
    "sex": "sex",
    "age group": "age",
}
_PER = 100_000


def is_header(names: list[str]) -> bool:
    """Whether these are the names of an export's columns."""
    return {"year", "age group code", "age group", "number", _RATE} <= {*names}


def read(
    sheet: mt.Reader.Sheet, header: int, selection: Selection, source: mt.Reader.Source
) -> pd.DataFrame:
    """The deaths from all causes, with the person-years that their rates imply."""
    names = headings_of(sheet, header)
    rows = data_rows(sheet, header, each(sheet.column(names.index("year")), mt.Reader.parse_year))
    labels = {
        dimension: texts(sheet, names.index(name), rows)
        for name, dimension in _LABELS.items()
        if name in names
    }
    selection.require_known(labels, ["country"])
    kept = selection.rows(labels)
    if "cause" in labels:
        kept &= each(labels.pop("cause"), lambda cause: cause.lower() == "all causes")
        if not kept.any():
            raise mt.DataError("it has no rows for 'All Causes': export those")
    labels["age"] = each(labels["age"], lambda age: age.strip("[]"), object)
    columns = [names.index(name) for name in ("number", _RATE, _SHARE) if name in names]
    deaths, rates, *shares = sheet.numbers(rows[kept], columns).T
    if shares and np.nanmedian(shares[0][deaths > 0]) < 99:
        source.warn(ONLY_SOME_CAUSES)
    frame = pd.DataFrame({name: own[kept] for name, own in labels.items()}, dtype=object)
    frame = frame.assign(deaths=deaths, mx=rates / _PER)
    if "sex" in frame:
        frame = frame[frame["sex"] != "Unknown"]
    # The WHO gives no rates for small countries, nor for years without a population.
    populations = [frame[name] for name in labels if name != "age"]
    frame = frame[frame["mx"].notna().groupby(populations).transform("any")]
    if frame.empty:
        raise mt.DataError("it has no rates, and so no population: use the WHO's raw files")
    if (frame["mx"] == 0).any():  # a rate of zero tells nothing of the population
        return finished(frame.drop(columns="deaths"))
    return finished(frame.assign(exposure=frame["deaths"] / frame["mx"]).drop(columns="mx"))
