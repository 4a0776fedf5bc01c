"""Exports of CDC WONDER."""

import re
from typing import Any

import attrs
import numpy as np
import pandas as pd

import mortalis as mt
from mortalis_plugins.readers._fixed import data_rows, header_row
from mortalis_plugins.readers._headings import plain
from mortalis_plugins.readers._icd import overlaps
from mortalis_plugins.readers._layout import each

_AGE = re.compile(r"(?:single|five|ten) year age(?:s| groups)|age groups?")
_CAUSE = re.compile(r"\bicd\b|\bcauses?\b|injury (?:intent|mechanism)")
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

    Every group-by column becomes a dimension. Of nested causes the outermost are kept.
    `suppressed` is the number of deaths to assume in each suppressed cell; without it, such a
    cell makes its population missing.

    Source: the help pages of CDC WONDER's Underlying Cause of Death database.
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
        frame[["deaths", "exposure"]] = sheet.numbers(rows, counts)
        frame["masked"] = each(sheet.cells[rows, counts[0]], lambda c: plain(c) == "suppressed")
        if frame["exposure"].isna().all():
            raise mt.DataError(
                "it has deaths but no population at all. WONDER gives none when grouped by place "
                "of death, month, weekday or autopsy: export it again without those"
            )
        _warn_of_selection(names, footer, source)
        notes: dict[Any, Any] = {}
        if "cause" in dims:
            frame = _outermost(frame, notes)
        frame = self._unmasked(_with_population(frame, dims, source), dims, source)
        if "cause" in dims and (absent := self._hidden(frame, dims, footer, source)) is not None:
            notes["absent_deaths"] = absent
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
    if "year" in frame:
        if partial := [year for year in frame["year"].unique() if "partial" in str(year).lower()]:
            source.warn(f"{partial[0]} has only part of its deaths, so its rates are too low")
        frame["year"] = frame["year"].astype(str).str.replace(r"\s*\(.*", "", regex=True)
    return frame


def _aged(frame: pd.DataFrame) -> "pd.Series[bool]":
    aged = each(frame["age"].to_numpy(), lambda age: mt.Reader.parse_age(age) is not None)
    return pd.Series(aged, frame.index, dtype=bool)


def _population(frame: pd.DataFrame, dims: list[str]) -> "pd.Series[int]":
    others = [dim for dim in dims if dim not in ("age", "cause")]
    return frame.groupby(others).ngroup() if others else pd.Series(0, frame.index)


def _outermost(frame: pd.DataFrame, notes: dict[Any, Any]) -> pd.DataFrame:
    nested = []
    for name, wider, is_inside in overlaps(frame["cause"].unique().tolist()):
        if not is_inside:
            raise mt.DataError(
                f"the causes {wider!r} and {name!r} overlap, so deaths would count twice: "
                "export causes that do not, such as the ICD chapters"
            )
        nested.append(name)
    if nested:
        notes["nested_causes_left_out"] = len(nested)
    return frame[~frame["cause"].isin(nested)]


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


def _warn_of_selection(names: list[str], footer: str, source: mt.Reader.Source) -> None:
    query = footer.partition("Group By")[0]
    chosen = re.search(
        r"(?m)^(?:[UM]CD - )?(?:ICD-\d+ [^:]*|Injury [^:]*|Drug/Alcohol[^:]*):", query
    )
    if chosen or any("leading causes" in name for name in names):
        source.warn(
            "the query is limited to some causes, so this is a life table for those alone, "
            "as if nobody died of any other: export all causes"
        )
