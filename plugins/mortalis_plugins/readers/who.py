"""The files of the WHO Mortality Database."""

import math
import re
from itertools import pairwise

import attrs
import numpy as np
import pandas as pd

import mortalis as mt
from mortalis_plugins.readers import _who_portal
from mortalis_plugins.readers._fixed import data_rows, header_row
from mortalis_plugins.readers._layout import Cells, each
from mortalis_plugins.readers._published import (
    MOST_CELLS,
    ONLY_SOME_CAUSES,
    SMALL,
    SPARSENESS,
    Select,
    Selection,
    finished,
    headings_of,
    listed,
    long_frame,
    require_select,
    require_whole_lines,
    texts,
)
from mortalis_plugins.readers._who_lists import AGE_FORMATS, COLUMN_AGES, CONDENSED, NOT_BY_AGE

_SEXES = {"1": "male", "2": "female", "9": "unknown"}
_DETAILED = {"103", "104", "10M"}
_ALL_CAUSES = {"AAA", "1000"}
_ALL_CAUSES_OF_OLDER_LISTS = {"A000", "B000", "B00", "C001", "CH00"}


def _is_header(names: list[str]) -> bool:
    return {"country", "year", "sex", "frmat"} <= {*names} and bool({"deaths2", "pop2"} & {*names})


def _age_labels(starts: tuple[int, ...]) -> Cells:
    closed = [f"{start}-{end - 1}" for start, end in pairwise(starts)]
    return np.array([*closed, f"{starts[-1]}+", "unknown"], dtype=object)


def _in_groups(numbers: Cells, starts: tuple[int, ...]) -> Cells:
    """The columns 2 to 26 in a format's groups, each of which is under its first column."""
    firsts = [*map(COLUMN_AGES.index, starts), len(COLUMN_AGES)]
    sums = np.add.reduceat(np.nan_to_num(numbers), firsts, axis=1)
    return np.where(np.isnan(numbers[:, firsts]), np.nan, sums)


def _place(columns: dict[str, Cells]) -> Cells:
    """The country's code, with that of the part where a row is for only part of it."""
    place = columns["country"]
    for name in ("admin1", "subdiv"):
        if name in columns:
            place = place + each(columns[name], lambda part: f"-{part}" if part else "", object)
    return place


def _is_total(lists: Cells, causes: Cells) -> Cells:
    is_tenth = each(lists, lambda name: name in {*_DETAILED, "101"})
    # In ICD-10 the older lists' totals, such as B00, are diseases.
    of_older = each(causes, _ALL_CAUSES_OF_OLDER_LISTS.__contains__) & ~is_tenth
    return np.asarray(each(causes, _ALL_CAUSES.__contains__) | of_older)


@attrs.frozen(kw_only=True)
class WHO(mt.Reader):
    """The WHO Mortality Database: its files of deaths by cause, with its file of populations.

    `Frmat` says how each row groups the ages. Causes are ICD-10 codes, or those of the condensed
    list 101; of the lists of earlier revisions, only the deaths from all causes are read. So it
    is with the tables that the database's web pages export.

    Source: the documentation of the WHO Mortality Database.

    Parameters
    ----------
    select : mapping, optional
        The labels to keep of `country` (the WHO's numbers), `year`, `sex` or `list`.
    by_cause : bool, default True
        With False, only the deaths from all causes together are read.

    Examples
    --------
    >>> import io
    >>> from mortalis_plugins.readers import WHO
    >>> table = mt.read(io.StringIO(WHO.sample), select={"country": 9999})
    >>> table.data["age"].values.tolist()
    [0, 1, 5, 15, 25, 35, 45, 55, 65]
    """

    name = "who"
    reference = "World Health Organization. WHO Mortality Database: documentation."
    # The WHO keeps deaths and populations apart; joined side by side, they are read too.
    sample = (
        "Country,Year,List,Cause,Sex,Frmat,"
        + ",".join(f"{kind}{column}" for kind in ("Deaths", "Pop") for column in range(1, 27))
        + "\n9999,2020,104,AAA,2,08,1145,4,1,,,,2,,4,,7,,15,,36,,76,,1000,,,,,,,0,"
        "82000,1000,4000,,,,9500,,9500,,9500,,9500,,9500,,9500,,20000,,,,,,,0\n"
    )

    select: Select = attrs.field(default=None, validator=require_select)
    by_cause: bool = True

    def recognises(self, source: mt.Reader.Source) -> bool:
        tests = (_is_header, _who_portal.is_header)
        return any(header_row(source.sheets[0], test) is not None for test in tests)

    def read(self, source: mt.Reader.Source) -> list[pd.DataFrame]:
        sheet = source.sheets[0]
        selection = Selection.of(self.select, source)
        if (header := header_row(sheet, _who_portal.is_header)) is not None:
            return [_who_portal.read(sheet, header, selection, source)]
        if (header := header_row(sheet, _is_header)) is None:
            raise mt.DataError(
                "it lacks the WHO's header: Country, Year, Sex, Frmat and Deaths1 ..."
            )
        names = headings_of(sheet, header)
        rows = data_rows(sheet, header, each(sheet.column(names.index("year")), self.parse_year))
        known = ("country", "admin1", "subdiv", "year", "list", "cause", "sex", "frmat")
        columns = {n: texts(sheet, names.index(n), rows) for n in known if n in names}
        require_whole_lines(sheet, rows, names.index("frmat"))
        labels: dict[str, Cells] = {
            "country": _place(columns),
            "year": columns["year"],
            "sex": each(columns["sex"], lambda sex: _SEXES.get(sex, sex), object),
            **{name: columns[name] for name in ("list", "cause") if name in columns},
        }
        selection.require_known(labels, ["list", "cause"])
        kept = selection.rows(labels)
        table = pd.DataFrame(labels | {"frmat": columns["frmat"], "row": rows}, dtype=object)[kept]
        table, notes = self._with_causes(table, source) if "cause" in table else (table, {})
        frames = []
        for prefix, quantity in {"deaths": "deaths", "pop": "exposure"}.items():
            if f"{prefix}2" in names:
                numbers = _numbers(sheet, names, prefix, table["row"].to_numpy(dtype=int))
                if quantity == "deaths" and "deaths1" in names:
                    _doubt_totals(sheet, names.index("deaths1"), table, numbers, source)
                if "cause" in table and quantity == "deaths":
                    parts = _by_format(*_summed_by_cause(table, numbers), quantity, source)
                else:
                    plain = table.drop(columns=["row", "code"], errors="ignore")
                    parts = _by_format(plain, numbers, quantity, source)
                frames += [finished(part, quantity, **notes) for part in parts]
        return frames

    def _with_causes(
        self, table: pd.DataFrame, source: mt.Reader.Source
    ) -> tuple[pd.DataFrame, dict[str, object]]:
        """The rows of the causes to use under their names, and what the framework should know."""
        lists = table["list"].to_numpy() if "list" in table else np.full(len(table), "104", object)
        table = table.drop(columns="list", errors="ignore")
        causes = table["cause"].to_numpy()
        is_total = _is_total(lists, causes)
        kinds = {"ICD-10" if name in _DETAILED else name for name in pd.unique(lists)}
        if not self.by_cause or is_total.all() or not kinds & {"ICD-10", "101"}:
            if not is_total.any():
                raise mt.DataError(
                    "it has no rows for all causes (AAA, 1000, A000, B00): keep them"
                )
            if self.by_cause and not is_total.all():
                source.warn(
                    f"the causes of list {listed(sorted(kinds))} are not ICD-10's, so only their "
                    "total is read: give by_cause=False to ask for just that"
                )
            return table[is_total].drop(columns="cause"), {"absent_deaths": 0}
        if len(kinds) > 1:
            raise mt.DataError(
                f"its causes come from the lists {listed(sorted({*lists}))}, which do not compare: "
                "give by_cause=False for all causes together, or select= the years of one list",
                remedy={"by_cause": False},
            )
        if not is_total.any() and len({name[:1] for name in pd.unique(causes)}) < 10:
            source.warn(ONLY_SOME_CAUSES)
        names = np.where(is_total, "total", _cause_names(lists, causes))
        _require_dense(table.assign(cause=names))
        # The file has no row for a cause of which nobody died.
        notes: dict[str, object] = {
            "absent_deaths": 0,
            "cause_list": kinds.pop(),
            "cause_parents": {},
        }
        return table.assign(cause=names, code=causes), notes


def _cause_names(lists: Cells, causes: Cells) -> Cells:
    if (lists == "101").all():
        return each(causes, lambda number: CONDENSED.get(number, number), object)
    # Beside years or countries with three characters, a fourth would split one cause in two.
    if (lists == "103").any():
        return each(causes, lambda cause: cause[:3], object)
    return each(causes, lambda cause: re.sub(r"^([A-Z]\d\d)(\d)$", r"\1.\2", cause), object)


def _require_dense(table: pd.DataFrame) -> None:
    """An error if the countries have so few years and causes in common that no cube holds them."""
    cells = math.prod(table[name].nunique() for name in ("country", "year", "sex", "cause"))
    ages = len(COLUMN_AGES)
    if cells * ages > min(MOST_CELLS, max(SMALL, SPARSENESS * len(table) * ages)):
        raise mt.DataError(
            f"its {table['country'].nunique():,} countries, with their years and causes, are too "
            f'many for one table: give select={{"country": {table["country"].iloc[0]!r}}} or the '
            "like, or by_cause=False",
            remedy={"select": ...},
        )


def _doubt_totals(
    sheet: mt.Reader.Sheet,
    column: int,
    table: pd.DataFrame,
    numbers: Cells,
    source: mt.Reader.Source,
) -> None:
    """Warn if the ages do not add up to Deaths1, as when cells have slipped or been cut off."""
    rows = table["row"].to_numpy(dtype=int)
    totals = sheet.numbers(rows, [column])[:, 0]
    is_by_age = each(table["frmat"].to_numpy(), lambda cell: cell.lstrip("0") != str(NOT_BY_AGE))
    differs = is_by_age & (np.abs(np.nansum(numbers, axis=1) - totals) > 1 + 0.005 * totals)
    if differs.any():
        source.warn(
            f"the deaths by age do not add up to Deaths1 in {differs.sum():,} row(s), first on "
            f"{sheet.place(rows[differs.argmax()])}: check them"
        )


def _numbers(sheet: mt.Reader.Sheet, names: list[str], prefix: str, rows: Cells) -> Cells:
    wanted = [f"{prefix}{column}" for column in range(2, 27)]
    if lacking := [name for name in wanted if name not in names]:
        raise mt.DataError(f"it lacks the column {lacking[0].title()}: keep all the WHO's columns")
    return sheet.numbers(rows, [names.index(name) for name in wanted])


def _by_format(
    table: pd.DataFrame, numbers: Cells, quantity: str, source: mt.Reader.Source
) -> list[pd.DataFrame]:
    """A long frame for each way of grouping the ages."""
    formats = each(table["frmat"].to_numpy(), lambda cell: int(cell) if cell.isdigit() else -1, int)
    if unknown := {*formats.tolist()} - {*AGE_FORMATS, NOT_BY_AGE}:
        wrong = table["frmat"].to_numpy()[formats == min(unknown)][0]
        raise mt.DataError(f"its Frmat must be from 00 to 09, not {wrong[:20]!r}")
    if (formats == NOT_BY_AGE).all():
        raise mt.DataError("its rows have Frmat 09, which is all ages together: select others")
    has_sex = (table["sex"] != "unknown").to_numpy()
    if quantity == "deaths":
        if (numbers[~has_sex] > 0).any():
            source.warn("some deaths have no stated sex, and are left out of both sexes' tables")
        if (ageless := has_sex & (formats == NOT_BY_AGE)).any():
            first = table[ageless].iloc[0]
            source.warn(
                f"some rows have all ages together and are left out, the first for country "
                f"{first['country']} in {first['year']}"
            )
    frames = []
    for number, starts in AGE_FORMATS.items():
        if (rows := has_sex & (formats == number)).any():
            down = {str(name): table[name].to_numpy()[rows] for name in table if name != "frmat"}
            groups = _in_groups(numbers[rows], starts)
            frames.append(long_frame(down, {"age": _age_labels(starts)}, groups))
    return frames


def _summed_by_cause(table: pd.DataFrame, numbers: Cells) -> tuple[pd.DataFrame, Cells]:
    """One row for the codes that share their first three characters. True duplicates stay."""
    labels = table.drop(columns=["row", "code"])
    if table.duplicated([*labels, "code"]).any() or not labels.duplicated().any():
        return labels, numbers
    groups = labels.groupby(list(labels), sort=False).ngroup().to_numpy()
    sums = pd.DataFrame(numbers).groupby(groups).sum(min_count=1)
    return labels.drop_duplicates(), sums.to_numpy()
