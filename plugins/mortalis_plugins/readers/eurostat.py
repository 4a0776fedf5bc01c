"""Eurostat's life tables, deaths and populations."""

import math
import re
from collections.abc import Iterator, Sequence

import attrs
import numpy as np
import pandas as pd

import mortalis as mt
from mortalis_plugins.readers import _eurostat_layouts as layouts
from mortalis_plugins.readers._eurostat_causes import SECOND_TOTAL, cause_names, may_be_all
from mortalis_plugins.readers._headings import chosen_quantity
from mortalis_plugins.readers._layout import each
from mortalis_plugins.readers._published import (
    ONLY_SOME_CAUSES,
    Select,
    Selection,
    finished,
    listed,
    long_frame,
    require_select,
    without_unknown_sex,
)

_DATASETS = {
    r"demo_(?:r_)?(?:pjan|d2jan)|proj_\d\d[nr]p": "exposure",
    r"demo_(?:r_)?magec|hlth_cd_(?:aro|anr|yro|ynr)": "deaths",
    r"hlth_cd_[ay]cdr|proj_\d\dnaasmr": "mx",
    r"demo_(?:r_)?mlifexp|demo_mlexpec": "ex",
}
_UNFIT = {
    "demo_mager": "by the age reached in the year, not the age at death: download demo_magec",
    "asdr": "of standardised rates, not rates by age: download hlth_cd_aro",
    "mwk|mweek|mmonth": "by week or month: download demo_magec, which is by year",
}
# The codes of the indicators, and the symbols in their names.
_INDICATORS = {
    "mx": r"DEATHRATE|.*\(Mx\)|Age.specific death rate",
    "qx": r"PROBDEATH|.*\(qx\)",
    "px": r"PROBSURV|.*\(px\)",
    "lx": r"SURVIVORS|.*\(lx\)",
    "Lx": r"PYLIVED|.*\(Lx\)",
    "Tx": r"TOTPYLIVED|.*\(Tx\)",
    "ex": r"LIFEXP|.*\(ex\)",
}
_UNITS = {
    r"NR|PER|Number|Persons?": 1.0,
    r"THS(?:_PER)?|Thousand(?: persons)?": 1000.0,
    r"RT|Rate|P_HTHAB|Per hundred thousand inhabitants": 1e-5,
}
_RESIDENTS = re.compile(r"TOT_RESID|All deaths of residents.*")
_OPEN = re.compile(r"Y_OPEN|Open-ended age class", re.IGNORECASE)
_EARLIEST_END = 70
_SHORTER = re.compile(r"[SQMWD]|(?:Half-year|Quarter|Month|Week|Dai)ly.*")
_COVID_YEAR = 2020
_OF_OTHER_DATASETS = ("resid", "cause", "unit", "indicator", "projection")


def _only(frame: pd.DataFrame, name: str, pattern: str | re.Pattern[str]) -> pd.DataFrame:
    """Where a dimension has several labels and one fits the pattern, that one's rows alone."""
    if name not in frame:
        return frame
    labels = frame[name].unique().tolist()
    preferred = [label for label in labels if re.fullmatch(pattern, label)]
    return frame[frame[name] == preferred[0]] if preferred else frame


def _respelt(frame: pd.DataFrame, name: str, spellings: dict[str, str | None]) -> pd.DataFrame:
    """With new labels, and without the rows whose new label is None."""
    labels = each(frame[name].to_numpy(), spellings.get, object)
    return frame.assign(**{name: labels})[pd.notna(labels)]


def _matching(table: dict[str, str], text: str) -> str | None:
    return next((entry for pattern, entry in table.items() if re.search(pattern, text)), None)


def _populations(frame: pd.DataFrame) -> "pd.Series[int]":
    names = [name for name in frame if name not in ("age", "cause", "indicator", "value")]
    if not names:
        return pd.Series(0, frame.index)
    return frame.groupby(names, observed=True, sort=False).ngroup()


def _with_numbers(frame: pd.DataFrame) -> pd.DataFrame:
    """Without the places and years for which the dataset has nothing."""
    has_any = frame["value"].notna().groupby(_populations(frame)).transform("any")
    if not has_any.any():
        raise mt.DataError("all its numbers are missing: select other places or years")
    return frame[has_any.to_numpy(dtype=bool)]


def _to_one_open_age(frame: pd.DataFrame, source: mt.Reader.Source) -> pd.DataFrame:
    """Life tables that end at 85+ in some years and 95+ in others, all ending at the lower."""
    spans = {label: mt.Reader.parse_age(label) for label in frame["age"].unique()}
    # Ages past a table's end have no number. A gap before it stays, to be reported as missing.
    start = each(frame["age"].to_numpy(), lambda age: (spans[age] or [np.nan])[0], float)
    is_kept = frame["value"].notna().to_numpy() | (start < _EARLIEST_END)
    frame, start = frame[is_kept], start[is_kept]
    is_open = each(frame["age"].to_numpy(), lambda age: (spans[age] or [0, 0])[1] == math.inf)
    ends = pd.Series(np.where(is_open, start, np.nan)).groupby(_populations(frame).to_numpy()).max()
    if ends.nunique() < 2:
        return frame.loc[np.asarray(~is_open | (start == ends.max()))]
    lowest = ends.min()
    goes_on = ends.loc[_populations(frame)].to_numpy() > lowest
    at_end = frame[goes_on & (start == lowest) & ~is_open]
    expectancy = at_end[at_end["indicator"] == "ex"]
    if len(expectancy) < (ends > lowest).sum():
        raise mt.DataError(
            f"its tables end at different ages, from {lowest:g}+ to {ends.max():g}+: download "
            "LIFEXP too, or select= years and places that end alike",
            remedy={"select": ...},
        )
    source.warn(
        f"its tables end at different ages, so all are closed at {lowest:g}+ with their own life "
        f"expectancy: to keep ages to {ends.max():g}+, select= those that have them"
    )
    closing = [
        at_end[at_end["indicator"].isin(["lx", "Tx", "ex"])],
        at_end[at_end["indicator"] == "Tx"].assign(indicator="Lx"),
        at_end[at_end["indicator"] == "qx"].assign(value=1.0),
    ]
    if (at_end["indicator"] == "mx").any():
        closing.append(expectancy.assign(indicator="mx", value=1 / expectancy["value"]))
    kept = frame[(start < lowest) | (~goes_on & is_open)]
    return pd.concat([kept, pd.concat(closing).assign(age=f"Y_GE{lowest:g}")])


def _life_table(frame: pd.DataFrame, source: mt.Reader.Source) -> Iterator[pd.DataFrame]:
    labels = frame["indicator"].unique().tolist()
    meanings = {
        label: next((q for q, known in _INDICATORS.items() if re.fullmatch(known, label)), None)
        for label in labels
    }
    if not any(meanings.values()):
        raise mt.DataError(
            f"its indicators ({listed(labels)}) are not a life table's: download demo_mlifetable"
        )
    if unknown := [label for label, meaning in meanings.items() if not meaning]:
        source.warn(f"the indicator {listed(unknown)} is not known, and its rows are left out")
    frame = _respelt(frame.drop(columns="unit", errors="ignore"), "indicator", meanings)
    if (survival := frame["indicator"] == "px").any():
        of_dying = frame[survival].assign(indicator="qx", value=1 - frame["value"][survival])
        frame = (
            frame[~survival]
            if "qx" in meanings.values()
            else pd.concat([frame[~survival], of_dying])
        )
    frame = _to_one_open_age(frame.reset_index(drop=True), source)
    for quantity, rows in frame.groupby("indicator", sort=False):
        yield finished(rows.drop(columns="indicator"), str(quantity))


@attrs.frozen(kw_only=True)
class Eurostat(mt.Reader):
    """Eurostat's life tables, or its deaths, also by cause, with its populations.

    It reads the packed TSV, SDMX-CSV with codes or names, and the CSV and workbook exports. The
    dataset's code, in the file or its name, says what the numbers are. Populations on 1 January
    are averaged into person-years.

    Source: Eurostat's descriptions of its TSV and SDMX-CSV formats.

    Parameters
    ----------
    select : mapping, optional
        The labels to keep, by dimension, such as `{"geo": ["FR", "DE"], "year": 2020}`.
    quantity : str or sequence of str, optional
        What the numbers are where the dataset's code is lost; one, or one for each file.

    Examples
    --------
    >>> import io
    >>> from mortalis_plugins.readers import Eurostat
    >>> table = mt.read(io.StringIO(Eurostat.sample), select={"year": 2021})
    >>> table.mx.values.ravel().tolist()
    [0.004, 0.002, 0.05]
    """

    name = "eurostat"
    reference = "Eurostat. The TSV and SDMX-CSV formats of its dissemination database."
    sample = (
        "freq,indic_de,sex,age,geo\\TIME_PERIOD\t2021 \t2022 \n"
        "A,DEATHRATE,F,Y_LT1,UT\t0.004 \t0.003 p\n"
        "A,DEATHRATE,F,Y1-64,UT\t0.002 \t0.0019 p\n"
        "A,DEATHRATE,F,Y_GE65,UT\t0.05 \t0.049 p\n"
    )

    select: Select = attrs.field(default=None, validator=require_select)
    quantity: str | Sequence[str] | None = None

    def recognises(self, source: mt.Reader.Source) -> bool:
        return layouts.is_eurostat(source.sheets)

    def read(self, source: mt.Reader.Source) -> Iterator[pd.DataFrame]:
        dataset = layouts.dataset_in(source.sheets) or source.name.lower()
        told = chosen_quantity(self.quantity, source)
        if not told and (problem := _matching(_UNFIT, dataset)):
            raise mt.DataError(f"this dataset is {problem}")
        named = _matching(_DATASETS, dataset)
        stock = "start" if named == "exposure" and told in (None, named) else None
        frame = self._rows(source, Selection.of(self.select, source, stock))
        if "freq" in frame:
            frame = frame[~each(frame.pop("freq").to_numpy(), _SHORTER.fullmatch)]
        if "sex" in frame:
            is_unknown = each(frame["sex"].to_numpy(), lambda sex: sex in ("UNK", "Unknown"))
            frame = without_unknown_sex(frame, is_unknown, told or named or "", source)
        frame = _with_numbers(frame)
        if "indicator" in frame and not (told and frame["indicator"].nunique() == 1):
            yield from _life_table(frame, source)
            return
        frame = frame.drop(columns="indicator", errors="ignore")
        frame, notes = _of_residents(frame)
        frame, scale = _in_one_unit(frame)
        is_rate = scale < 1
        quantity = told or named or (("mx" if is_rate else "deaths") if "cause" in frame else None)
        if quantity is None:
            raise mt.DataError(
                "neither the file nor its name says which dataset it is: give quantity= as "
                '"deaths", "exposure" or "mx", or for two files as ("deaths", "exposure")',
                remedy={"quantity": ...},
            )
        if "cause" in frame:
            names = cause_names(frame["cause"].unique().tolist())
            frame = _with_one_total(_respelt(frame, "cause", names))
            frame = _with_zeros_before_covid(frame)
            notes["cause_parents"] = {}
            if not may_be_all(frame["cause"].unique().tolist()):
                source.warn(ONLY_SOME_CAUSES)
        if any(_OPEN.fullmatch(age) for age in frame["age"].unique()):
            ages = {age: "Y_OPEN" if _OPEN.fullmatch(age) else age for age in frame["age"].unique()}
            frame = _respelt(frame, "age", ages)
        frame = frame.assign(value=frame["value"] * scale)
        yield finished(
            frame, "mx" if is_rate and not told else quantity, population_at=stock, **notes
        )

    def _rows(self, source: mt.Reader.Source, selection: Selection) -> pd.DataFrame:
        """The cells that the user keeps, one to a row."""
        blocks = [block for block in layouts.blocks(source.sheets) if len(block.rows)]
        if not blocks:
            raise mt.DataError("it has no table in any of Eurostat's forms: export it again")
        for name in selection.wanted:
            labels = [{**block.down, **block.across}.get(name) for block in blocks]
            if given := [own for own in labels if own is not None]:
                selection.keeps(name, np.concatenate(given))  # to name a label that none has
        frames = []
        for block in blocks:
            labels_of = {**block.down, **block.across}
            if "age" not in labels_of:
                raise mt.DataError(f"it is by {listed(labels_of)}, not by age: export it by age")
            selection.require_known(labels_of, _OF_OTHER_DATASETS)
            rows = selection.among(block.down, len(block.rows))
            columns = selection.among(block.across, len(block.columns))
            if rows.any() and columns.any():
                down = {name: own[rows] for name, own in block.down.items()}
                across = {name: own[columns] for name, own in block.across.items()}
                frames.append(long_frame(down, across, block.numbers(rows, columns)))
        if not frames:
            raise mt.DataError("no row has all the labels of select=: choose others")
        return pd.concat(frames, ignore_index=True)


def _with_one_total(frame: pd.DataFrame) -> pd.DataFrame:
    """With `TOTAL` wherever it has a number, and elsewhere the sum of the chapters A to Y."""
    is_second = frame["cause"] == SECOND_TOTAL
    totals = pd.concat([frame[frame["cause"] == "total"], frame[is_second].assign(cause="total")])
    labels = [name for name in frame if name != "value"]
    totals = totals.dropna(subset="value").drop_duplicates(labels)
    return pd.concat([frame[~is_second & (frame["cause"] != "total")], totals], ignore_index=True)


def _with_zeros_before_covid(frame: pd.DataFrame) -> pd.DataFrame:
    """Eurostat has no numbers for COVID-19 in the years before it."""
    if "year" not in frame:
        return frame
    is_covid = each(frame["cause"].to_numpy(), lambda cause: bool(re.search(r"\bU0[78]", cause)))
    years = each(frame["year"].to_numpy(), lambda year: mt.Reader.parse_year(year) or 9999, int)
    is_before = years < _COVID_YEAR
    cells = frame[is_before].dropna(subset="value").drop(columns=["cause", "value"])
    zeros = cells.drop_duplicates().merge(frame.loc[is_covid, ["cause"]].drop_duplicates(), "cross")
    return pd.concat([frame[~(is_covid & is_before)], zeros.assign(value=0.0)], ignore_index=True)


def _of_residents(frame: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, object]]:
    """The deaths of residents, who are the population, where those in the country are given too."""
    frame = _only(frame, "resid", _RESIDENTS)
    if "resid" not in frame or frame["resid"].nunique() > 1:
        return frame, {}
    return frame.drop(columns="resid"), {"deaths_of": str(frame["resid"].iloc[0])}


def _in_one_unit(frame: pd.DataFrame) -> tuple[pd.DataFrame, float]:
    """The rows of the best unit, and what to multiply their numbers by."""
    if "unit" not in frame:
        return frame, 1.0
    units = frame["unit"].unique().tolist()
    for pattern, scale in _UNITS.items():
        if any(re.fullmatch(pattern, unit) for unit in units):
            return _only(frame, "unit", pattern).drop(columns="unit"), scale
    if units in (["YR"], ["Year"]):
        return frame.drop(columns="unit"), 1.0
    raise mt.DataError(f"its unit is {listed(units)}: download numbers (NR) or rates (RT)")
