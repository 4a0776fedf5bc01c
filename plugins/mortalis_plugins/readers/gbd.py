"""The results of the Global Burden of Disease study."""

import re

import attrs
import numpy as np
import pandas as pd

import mortalis as mt
from mortalis_plugins.readers._fixed import data_rows, header_row
from mortalis_plugins.readers._gbd_causes import BROADEST, PARENTS, key
from mortalis_plugins.readers._layout import Cells, each
from mortalis_plugins.readers._published import (
    ONLY_SOME_CAUSES,
    SPARSENESS,
    Select,
    Selection,
    finished,
    headings_of,
    listed,
    point_numbers,
    require_select,
    texts,
    told_apart,
)

_LABELS = ("measure", "metric", "population group", "location", "sex", "age", "cause", "year")
_PER = 100_000
_INFANT = re.compile(r"\d+-\d+ days|<28 days|(?:1-5|6-11) months|.*neonatal", re.IGNORECASE)
_AGES = {"12-23 months": "1-1", "12 to 23 months": "1-1"}
_CUTS_ACROSS = re.compile(r"total_(?:burden|cancers)")
_PANDEMIC = "other_covid_19_pandemic_related_outcomes"


def _column(names: list[str], label: str) -> int | None:
    """That of a label's names; R adds `.x` to a column on joining."""
    spellings = [f"{label} name", f"{label} name x", f"{label} group name", label]
    if label == "year":
        spellings.append("year id")
    return next((names.index(one) for one in spellings if one in names), None)


def _is_header(names: list[str]) -> bool:
    needed = ("measure", "age", "cause")
    return "val" in names and all(_column(names, label) is not None for label in needed)


def _ages(frame: pd.DataFrame) -> pd.DataFrame:
    """With ages in years, and without standardised rates and parts of the first year."""
    ages = frame["age"].to_numpy()
    is_infant = each(ages, lambda age: bool(_INFANT.fullmatch(age)))
    is_standardised = each(ages, lambda age: "standardi" in age.lower())
    kept = frame[~is_infant & ~is_standardised]
    kept = kept.assign(age=each(kept["age"].to_numpy(), lambda age: _AGES.get(age, age), object))
    starts = [mt.Reader.parse_age(age) for age in kept["age"].unique()]
    if is_infant.any() and not any(span and span.start == 0 for span in starts):
        raise mt.DataError(
            "it has the first year of life only in days and months: download the age '<1 year'"
        )
    return kept


def _exposure(deaths: pd.DataFrame, rates: pd.DataFrame) -> pd.DataFrame:
    """The person-years that the numbers and the rates imply."""
    labels = [name for name in deaths if name != "value"]
    both = deaths.merge(rates, on=labels, suffixes=("", "_rate")).dropna()
    sums = both.groupby([name for name in labels if name != "cause"], as_index=False, sort=False)
    totals = sums[["value", "value_rate"]].sum()
    exposure = _PER * totals["value"] / totals["value_rate"].where(totals["value_rate"] > 0)
    return totals.drop(columns="value_rate").assign(value=exposure)


def _with_absent_rows(frame: pd.DataFrame) -> pd.DataFrame:
    """With zeros at the ages and sexes that a cause cannot strike, for which there is no row."""
    labels = [name for name in frame if name not in ("cause", "value")]
    causes = frame[["cause"]].drop_duplicates()
    parts = causes[causes["cause"].map(key) != "all_causes"]
    cells = frame[labels].drop_duplicates()
    if len(cells) * len(parts) > SPARSENESS * len(frame):
        return frame  # no download is so sparse
    every = cells.merge(parts, how="cross").merge(frame, how="left", indicator=True)
    absent = every[every["_merge"] == "left_only"].drop(columns="_merge")
    return pd.concat([frame, absent.assign(value=0.0)], ignore_index=True)


def _parents(causes: list[str]) -> dict[str, str]:
    """The hierarchy, with the causes of the file as it spells them."""
    spelt = {key(cause): cause for cause in causes}
    return {spelt.get(cause, cause): spelt.get(whole, whole) for cause, whole in PARENTS.items()}


def _is_covered(cause: str, given: set[str]) -> bool:
    parts = [part for part, whole in PARENTS.items() if whole == cause]
    # The rounds differ in their finest causes, so most of the parts will do.
    return cause in given or sum(_is_covered(part, given) for part in parts) > 0.6 * len(parts)


def _doubt_causes(causes: list[str], source: mt.Reader.Source) -> None:
    """Without a total, nothing else would show causes that are lacking or counted twice."""
    given = {key(cause) for cause in causes}
    if "all_causes" in given:
        return
    if not all(_is_covered(cause, given) for cause in BROADEST):
        source.warn(ONLY_SOME_CAUSES)
    elif unknown := [one for one in causes if key(one) not in {*PARENTS, *BROADEST, _PANDEMIC}]:
        source.warn(
            f"it is not known whether {listed(unknown, 3)} lies in another cause, and so counts "
            "twice: download 'All causes' too, to check that"
        )


@attrs.frozen(kw_only=True)
class GBD(mt.Reader):
    """Deaths by cause from the results tool of the Global Burden of Disease study.

    It takes the measure Deaths, as rates, or as numbers with rates or with a population. The causes
    nest as in the study's hierarchy, whose levels `level=` of `mt.read` chooses from.

    Source: Institute for Health Metrics and Evaluation, GBD Results.

    Parameters
    ----------
    select : mapping, optional
        The labels to keep of `location`, `year`, `sex`, `age` or `cause`.

    Examples
    --------
    >>> import io
    >>> from mortalis_plugins.readers import GBD
    >>> mt.read(io.StringIO(GBD.sample), level=2).data["cause"].values.tolist()
    ['Neoplasms', 'rest of Non-communicable diseases']
    """

    name = "gbd"
    reference = "Institute for Health Metrics and Evaluation. Global Burden of Disease Results."
    sample = "measure,location,sex,age,cause,metric,year,val,upper,lower\n" + "".join(
        f"Deaths,Utopia,Female,{age},{cause},Rate,2020,{rate * share},,\n"
        for age, rate in {"<1 year": 400, "1-69 years": 200, "70+ years": 6000}.items()
        for cause, share in {
            "All causes": 1,
            "Non-communicable diseases": 1,
            "Neoplasms": 0.25,
        }.items()
    )

    select: Select = attrs.field(default=None, validator=require_select)

    def recognises(self, source: mt.Reader.Source) -> bool:
        return header_row(source.sheets[0], _is_header) is not None

    def read(self, source: mt.Reader.Source) -> list[pd.DataFrame]:
        frame = _ages(self._rows(source))
        frame = frame[~each(frame["cause"].to_numpy(), lambda c: bool(_CUTS_ACROSS.match(key(c))))]
        causes = frame["cause"].unique().tolist()
        _doubt_causes(causes, source)
        metrics = frame.pop("metric") if "metric" in frame else pd.Series("Number", frame.index)
        population = frame.pop("population") if "population" in frame else None
        deaths, rates = frame[metrics == "Number"], frame[metrics == "Rate"]
        notes = {"cause_parents": _parents(causes)}
        if deaths.empty and rates.empty:
            raise mt.DataError("it has only percentages: download the metrics Number and Rate")
        if deaths.empty:
            rates = _with_absent_rows(rates)
            return [finished(rates.assign(value=rates["value"] / _PER), "mx", **notes)]
        frames = [finished(_with_absent_rows(deaths), "deaths", **notes)]
        if population is not None:
            frames.append(finished(deaths.assign(value=population), "exposure"))
        elif not rates.empty:
            frames.append(finished(_exposure(deaths, rates), "exposure"))
        return frames

    def _rows(self, source: mt.Reader.Source) -> pd.DataFrame:
        """The rows of deaths that the user keeps."""
        sheet = source.sheets[0]
        if (header := header_row(sheet, _is_header)) is None:
            raise mt.DataError("it lacks the GBD's header: measure, age, cause and val")
        names = headings_of(sheet, header)
        if _column(names, "rei") is not None:
            raise mt.DataError(
                "it is by risk factor, and risks overlap: download it by cause alone"
            )
        value = names.index("val")
        ages = texts(sheet, _column(names, "age") or 0)
        rows = data_rows(sheet, header, (ages != "") & (ages != ages[header]))
        labels: dict[str, Cells] = {
            label.replace(" ", "_"): texts(sheet, column, rows)
            for label in _LABELS
            if (column := _column(names, label)) is not None
        }
        if "location" in labels and "location id" in names:
            numbers = texts(sheet, names.index("location id"), rows)
            labels["location"] = told_apart(labels["location"], numbers)
        measures = labels.pop("measure")
        if not (is_deaths := each(measures, lambda measure: measure.lower() == "deaths")).any():
            raise mt.DataError(
                f"its measure is {listed(measures)}: download Deaths, with names and not only IDs"
            )
        selection = Selection.of(self.select, source)
        selection.require_known(labels)
        kept = is_deaths & selection.rows(labels)
        if not kept.any():
            raise mt.DataError("no row of deaths has all the labels of select=: choose others")
        columns = {"value": value} | {n: names.index(n) for n in ["population"] if n in names}
        numbers = point_numbers(sheet, rows[kept], list(columns.values()))
        frame = pd.DataFrame({name: own[kept] for name, own in labels.items()}, dtype=object)
        return frame.assign(**dict(zip(columns, np.transpose(numbers), strict=True)))
