"""Exports of CDC WONDER."""

import re
from typing import Any

import attrs
import numpy as np
import pandas as pd

import mortalis as mt
from mortalis_plugins.readers._fixed import data_rows, header_row
from mortalis_plugins.readers._headings import plain
from mortalis_plugins.readers._layout import Cells, each

_AGE = re.compile(r"(?:single|five|ten) year age(?:s| groups)|age groups?")
_CAUSE = re.compile(r"\bicd\b|\bcauses?\b|injury (?:intent|mechanism)|drug alcohol")
_CODES = re.compile(r"\*?[A-Z]\d\d[\d.]*(?:-[A-Z]\d\d[\d.]*)?")
_CHOSEN_CAUSES = re.compile(r"(?m)^(?:[UM]CD - )?(?:ICD-\d+ |Injury |Drug/Alcohol)[^:\n]*:")
_CHOSEN_YEARS = re.compile(r"(?m)^Year(?:/Month)?:")
_PARTIAL_YEAR = re.compile(r"(\d{4})\s+\([^()]*partial[^()]*\)", re.IGNORECASE)
_NO_LABEL = re.compile(r"|notes|deaths|population|.* code|(?:crude|age adjusted|of total) .*")
_MOST_SUPPRESSED = 9
_NEGLIGIBLE = 0.01
_ADVICE = "give suppressed=, the deaths to assume in each (0 to 9), or export broader groups"
_REMEDY = {"suppressed": ...}


def _is_header(names: list[str]) -> bool:
    coded = "notes" in names and any(f"{name} code" in names for name in names)
    return "deaths" in names and (coded or any(" year age" in name for name in names))


def _dimension(name: str) -> str:
    if _AGE.fullmatch(name):
        return "age"
    return "sex" if name == "gender" else name.replace(" ", "_")


@attrs.frozen(kw_only=True)
class Wonder(mt.Reader):
    """Deaths and populations exported from CDC WONDER, with tabs or commas.

    Every group-by column becomes a dimension. Of nested causes the outermost are kept, unless
    `level=` of `mt.read` asks for others.

    Source: the help pages of CDC WONDER's Underlying Cause of Death database.

    Parameters
    ----------
    suppressed : float, optional
        The deaths to assume in each suppressed cell, from 0 to 9. Without it, such a cell makes
        its population missing.

    Examples
    --------
    >>> import io
    >>> from mortalis_plugins.readers import Wonder
    >>> mt.read(io.StringIO(Wonder.sample)).mx.values.round(3).tolist()
    [0.005, 0.005, 0.14]
    """

    name = "wonder"
    reference = "National Center for Health Statistics. Underlying Cause of Death, CDC WONDER."
    sample = (
        '"Notes"\t"Ten-Year Age Groups"\t"Ten-Year Age Groups Code"\tDeaths\tPopulation\n'
        '\t"< 1 year"\t"1"\t50\t10000\n'
        '\t"1-84 years"\t"1-84"\t4000\t780000\n'
        '\t"85+ years"\t"85+"\t2800\t20000\n'
        '"Total"\t\t\t6850\t810000\n'
        '"---"\n"Show Suppressed: True"\n'
    )

    suppressed: float | None = attrs.field(
        default=None,
        validator=attrs.validators.optional(
            [attrs.validators.ge(0), attrs.validators.le(_MOST_SUPPRESSED)]
        ),
    )

    def recognises(self, source: mt.Reader.Source) -> bool:
        return header_row(source.sheets[0], _is_header) is not None

    def read(self, source: mt.Reader.Source) -> pd.DataFrame:
        sheet = source.sheets[0]
        if (header := header_row(sheet, _is_header)) is None:
            raise mt.DataError("it lacks WONDER's header: Notes, the groups and Deaths")
        names = [plain(cell) for cell in sheet.cells[header]]
        if "population" not in names:
            raise mt.DataError("it has deaths but no population: export that too")
        counts = [names.index("deaths"), names.index("population")]
        is_data = (sheet.cells[:, counts] != "").all(axis=1)
        rows = data_rows(sheet, header, is_data & (sheet.cells != sheet.cells[header]).any(axis=1))
        footer = "\n".join(" ".join(map(str, row)) for row in sheet.cells[rows[-1] + 1 :][:500])
        if "notes" in names:
            rows = rows[each(sheet.cells[rows, names.index("notes")], plain, object) != "total"]
        groups = {n: i for i, n in enumerate(names) if not _NO_LABEL.fullmatch(n)}
        coded = {name: i for name, i in groups.items() if f"{name} code" in names}
        if any(map(_AGE.fullmatch, coded)):  # then a column without codes is the user's own
            groups = coded | {n: i for n, i in groups.items() if n in ("year", "sex", "gender")}
        frame = _labels({name: sheet.cells[rows, i] for name, i in groups.items()}, source)
        dims = list(frame.columns)
        causes = frame.get("cause", pd.Series(dtype=object))
        frame[["deaths", "exposure"]] = sheet.numbers(rows, counts)
        frame["masked"] = each(sheet.cells[rows, counts[0]], lambda c: plain(c) == "suppressed")
        if frame["exposure"].isna().all():
            raise mt.DataError(
                "it has deaths but no population at all. WONDER gives none when grouped by place "
                "of death, month, weekday or autopsy: export it again without those"
            )
        query = footer.partition("Group By")[0]
        _warn_of_chosen_causes(names, query, source)
        frame = _with_plain_years(frame, query, source)
        frame = _with_population(frame, dims, source)
        notes: dict[Any, Any] = {}
        if "cause" not in dims:
            frame = self._unmasked(frame, dims, source)
        else:
            beside = [
                sheet.cells[rows, names.index(f"{n} code")] for n in coded if _CAUSE.search(n)
            ]
            notes["cause_codes"] = _codes_by_cause(causes, beside)
            nested = self.cause_parents(causes.unique().tolist(), notes["cause_codes"])
            is_inner = frame["cause"].isin(nested)
            outer = self._unmasked(frame[~is_inner], dims, source)
            if (absent := self._hidden(outer, dims, footer, source)) is not None:
                notes["absent_deaths"] = absent
            frame = _with_inner_causes(outer, frame[is_inner], dims)
        if self.suppressed is not None:
            notes["suppressed_deaths"] = self.suppressed
        frame = frame.drop(columns="masked").set_index(dims)
        frame.attrs = notes
        return frame

    def _unmasked(
        self, frame: pd.DataFrame, dims: list[str], source: mt.Reader.Source
    ) -> pd.DataFrame:
        """With the deaths of the cells marked `Suppressed`, if the user has said what to assume."""
        masked = frame["masked"] & _aged(frame)
        if self.suppressed is not None:
            return frame.assign(deaths=frame["deaths"].mask(masked, self.suppressed))
        if masked.any():
            spoilt = masked.groupby(_population(frame, dims)).any()
            problem = f"{masked.sum():,} cells are suppressed"
            if spoilt.all():
                raise mt.DataError(
                    f"{problem}, some in every population: {_ADVICE}", remedy=_REMEDY
                )
            source.warn(f"{problem}, in {spoilt.sum()} of {len(spoilt)} populations: {_ADVICE}")
        return frame

    def _hidden(
        self, frame: pd.DataFrame, dims: list[str], footer: str, source: mt.Reader.Source
    ) -> float | None:
        """The deaths in each row that the export leaves out; None if it leaves out none."""
        aged = frame[_aged(frame)]
        by_population = aged.groupby(_population(aged, dims))["deaths"]
        hidden = aged["age"].nunique() * aged["cause"].nunique() - by_population.size()
        if hidden.max() <= 0:
            return None
        if re.search(r"show suppressed\W+true", footer, re.IGNORECASE):
            return 0
        problem = f"{hidden.sum():,} rows are hidden, each with up to {_MOST_SUPPRESSED} deaths"
        if self.suppressed is not None:
            return self.suppressed
        share = (_MOST_SUPPRESSED * hidden / by_population.sum()).max()
        if share > _NEGLIGIBLE:
            raise mt.DataError(
                f"{problem}, which may be {share:.1%} of a population's: {_ADVICE}", remedy=_REMEDY
            )
        source.warn(
            f"{problem}. They count as 0, which loses at most {share:.3%} of any population's "
            f"deaths: to choose, {_ADVICE}"
        )
        return 0


def _labels(groups: dict[str, Any], source: mt.Reader.Source) -> pd.DataFrame:
    """The group-by columns under the names of their dimensions."""
    causes = [name for name in groups if _CAUSE.search(name)]
    if any(name.startswith(("mcd ", "multiple cause")) for name in causes):
        raise mt.DataError(
            "it is by multiple causes, which count a death several times: group by underlying cause"
        )
    frame = pd.DataFrame({_dimension(n): cells for n, cells in groups.items() if n not in causes})
    if "age" not in frame:
        raise mt.DataError("it is not by age: export it again, grouped by age groups too")
    if causes:
        # Chapters with their sub-chapters, or intent with mechanism: together they name a cause.
        parts = pd.DataFrame({name: groups[name] for name in causes}).astype(str)
        finest = max(causes, key=lambda name: parts[name].nunique())
        if len(parts.drop_duplicates()) == parts[finest].nunique():
            frame["cause"] = parts[finest].str.removeprefix("#")
        else:
            frame["cause"] = parts[causes[0]].str.cat(parts[causes[1:]], sep=": ")
    return frame


def _with_plain_years(frame: pd.DataFrame, query: str, source: mt.Reader.Source) -> pd.DataFrame:
    """Without remarks on the years, and with a warning if one is not over."""
    years = frame["year"].astype(str) if "year" in frame else pd.Series(dtype=str)
    # Deaths of part of a year come with the population of the whole year.
    if partial := _PARTIAL_YEAR.search(" ".join([*years.unique(), query])):
        source.warn(
            f"{partial[1]} has only part of its deaths, so rates that include it are too low: "
            "export whole years"
        )
    elif years.empty and "through Last" in query and not _CHOSEN_YEARS.search(query):
        source.warn(
            "the query runs to the present, and the last year has only part of its deaths, so "
            "the rates are too low: export whole years"
        )
    return (
        frame if years.empty else frame.assign(year=years.str.replace(r"\s*\(.*", "", regex=True))
    )


def _aged(frame: pd.DataFrame) -> "pd.Series[bool]":
    aged = each(frame["age"].to_numpy(), lambda age: mt.Reader.parse_age(age) is not None)
    return pd.Series(aged, frame.index, dtype=bool)


def _population(frame: pd.DataFrame, dims: list[str]) -> "pd.Series[int]":
    others = [dim for dim in dims if dim not in ("age", "cause")]
    return frame.groupby(others).ngroup() if others else pd.Series(0, frame.index)


def _codes_by_cause(causes: "pd.Series[str]", columns: list[Cells]) -> dict[str, str]:
    """The ICD codes that stand beside the names, from the column that tells the causes apart."""
    for column in columns:
        pairs = {*zip(causes, map(str, column), strict=True)}
        if len(pairs) == len({codes for _, codes in pairs}) == causes.nunique():
            return {cause: codes for cause, codes in pairs if _CODES.fullmatch(codes)}
    return {}


def _with_inner_causes(outer: pd.DataFrame, inner: pd.DataFrame, dims: list[str]) -> pd.DataFrame:
    """All rows. Deaths that an inner cause does not show stay in the rest of the one around it."""
    if inner.empty:
        return outer
    cells = outer.loc[_aged(outer), [dim for dim in dims if dim != "cause"]].drop_duplicates()
    every = cells.merge(inner[["cause"]].drop_duplicates(), how="cross")
    inner = every.merge(inner, how="left", on=dims).fillna({"deaths": 0})
    return pd.concat([outer, inner], ignore_index=True)


def _with_population(
    frame: pd.DataFrame, dims: list[str], source: mt.Reader.Source
) -> pd.DataFrame:
    """Without groups such as an origin that is `Not Stated`, which have deaths but no people."""
    for dim in (dim for dim in dims if dim not in ("age", "cause")):
        peopled = frame["exposure"].notna().groupby(frame[dim]).transform("any")
        if not peopled.all():
            lost = frame[~peopled]
            source.warn(
                f"{dim} {', '.join(map(repr, lost[dim].unique()[:5]))} has no population and is "
                f"left out, with at least {np.nansum(lost['deaths']):,.0f} deaths"
            )
            frame = frame[peopled]
    return frame


def _warn_of_chosen_causes(names: list[str], query: str, source: mt.Reader.Source) -> None:
    # "Injury Mechanism & All Other Leading Causes" takes in every death.
    if _CHOSEN_CAUSES.search(query) or any("15 leading causes" in name for name in names):
        source.warn(
            "the query is limited to some causes, so this is a life table for those alone, "
            "as if nobody died of any other: export all causes"
        )
