"""The Human Mortality Database."""

import re
from collections.abc import Sequence

import attrs
import numpy as np
import pandas as pd

import mortalis as mt
from mortalis_plugins.readers._fixed import data_rows, header_row
from mortalis_plugins.readers._headings import chosen_quantity, plain, sex_in
from mortalis_plugins.readers._layout import each

_SEXES = ("female", "male", "total")
_LIFE_TABLE = ("mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex")
_YEAR = re.compile(r"\d{4}(?:\.0|[-–]\d{4}|[-+])?")
_TITLE = re.compile(
    r"(?P<country>.*?)[, ]*(?:total population[, ]*)?"
    r"(?P<what>life tables?|death rates|deaths|exposures?(?: to risk)?|population size)"
    r"[, ]*\((?P<how>[^)]*)\)(?P<sex>[, ]*\w*)",
    re.IGNORECASE,
)
_FILE = re.compile(
    r"(?:(?P<country>[A-Z_]{2,7})[._])?.*?(?<![A-Za-z])(?i:(?P<sex>[fmb])lt(?P<how>per|coh)"
    r"|(?P<cohort>c)?(?P<what>mx|deaths|exposures?|population))"
)
_QUANTITIES = {"death rates": "mx", "mx": "mx", "deaths": "deaths", "exposure": "exposure"}


def _is_header(names: list[str]) -> bool:
    given = set(names)
    return {"year", "age"} <= given and ({*_SEXES} <= given or {"mx", "qx", "ax", "ex"} <= given)


@attrs.frozen
class _About:
    """What the title, or failing that the file's name, says."""

    country: str | None = None
    what: str = ""
    sex: str | None = None
    by_cohort: bool = False

    @classmethod
    def of(cls, title: str, file: str) -> "_About":
        if said := _TITLE.search(title[:2000]):
            sex = mt.Reader.parse_sex(said["sex"].strip(", ")) or sex_in(title)
            return cls(said["country"], said["what"].lower(), sex, "cohort" in said["how"].lower())
        if not (said := _FILE.match(file)):
            return cls(sex=sex_in(title) or sex_in(file))
        by_cohort = bool(said["cohort"]) or (said["how"] or "").lower() == "coh"
        sex = mt.Reader.parse_sex(said["sex"]) or sex_in(title) or sex_in(file)
        return cls(said["country"], (said["what"] or "").lower(), sex, by_cohort)


@attrs.frozen(kw_only=True)
class HMD(mt.Reader):
    """The Human Mortality Database and its Japanese, Canadian and US sisters.

    Life tables, rates, deaths or exposures, by period or by cohort. Where the title line is gone,
    the file's name or `quantity` says what the numbers are.

    Source: the Methods Protocol for the Human Mortality Database, version 6.

    Parameters
    ----------
    quantity : str or sequence of str, optional
        "deaths", "exposure" or "mx": one name, or one for each file.

    Examples
    --------
    >>> import io
    >>> from mortalis_plugins.readers import HMD
    >>> mt.read(io.StringIO(HMD.sample)).mx.sel(sex="female", year=2000).values.tolist()
    [0.004, 0.002, 0.05]
    """

    name = "hmd"
    reference = "Wilmoth, J. R. et al. Methods Protocol for the Human Mortality Database, v6."
    sample = (
        "Utopia, Death rates (period 5x1),\tLast modified: 01 Jan 2020\n\n"
        "  Year    Age     Female       Male      Total\n"
        "  2000      0   0.004000   0.005000   0.004510\n"
        "  2000   1-64   0.002000   0.003000   0.002500\n"
        "  2000    65+   0.050000   0.060000   0.054000\n"
    )

    quantity: str | Sequence[str] | None = None

    def recognises(self, source: mt.Reader.Source) -> bool:
        sheet, *more = source.sheets
        if more or (row := header_row(sheet, _is_header)) is None:
            return False
        # Anyone's CSV may have these column names, so it takes one more sign.
        return bool(
            re.search(r"\d+x\d+|lt(per|coh)", f"{source.name} {sheet.cells[:row].tolist()}")
            or (not sheet.name and re.search(r"(?i)year +age +\w", source.text[:5000]))
        )

    def read(self, source: mt.Reader.Source) -> pd.DataFrame:
        sheet = source.sheets[0]
        if (header := header_row(sheet, _is_header)) is None:
            raise mt.DataError("it lacks the HMD's header: Year, Age, and the sexes or mx ... ex")
        names = [plain(cell) for cell in sheet.cells[header]]
        if "cohort" in names:
            raise mt.DataError("it is by Lexis triangles: download the 1x1 file instead")
        is_year = each(sheet.cells[:, names.index("year")], lambda c: _YEAR.fullmatch(str(c)))
        rows = data_rows(sheet, header, is_year)
        last = max(i for i, name in enumerate(names) if name)
        if (short := sheet.cells[rows, last] == "").any():
            raise mt.DataError(
                f"{sheet.place(rows[short.argmax()])} is cut short: download the file again"
            )
        title = "\n".join(" ".join(map(str, row)).strip() for row in sheet.cells[:header])
        about = _About.of(title, source.name)
        known = {"year": "year", "age": "age", "sex": "sex", "popname": "country"}
        labels = {known[n]: sheet.cells[rows, i] for i, n in enumerate(names) if n in known}
        frame = pd.DataFrame(labels)
        if "qx" in names:
            columns = [i for i, name in enumerate(names) if name in map(str.lower, _LIFE_TABLE)]
            if [names[i] for i in columns] != [name.lower() for name in _LIFE_TABLE]:
                raise mt.DataError(
                    'its columns are not those of the HMD: give format="table"',
                    remedy={"format": "table"},
                )
            frame[list(_LIFE_TABLE)] = sheet.numbers(rows, columns)
            frame = frame.drop(columns="dx")
            if about.sex and "sex" not in frame:
                frame["sex"] = about.sex
        else:
            values = sheet.numbers(rows, [names.index(sex) for sex in _SEXES])
            quantity = self._quantity(about, source)
            parts = zip(_SEXES, values.T, strict=True)
            frame = pd.concat([frame.assign(sex=sex, **{quantity: v}) for sex, v in parts])
        if about.country and "country" not in frame:
            frame["country"] = about.country
        frame = (
            _exposures(frame, source) if "population" in frame else _one_territory(frame, source)
        )
        if about.by_cohort:
            return _extinct(frame, source).rename(columns={"year": "cohort"}).set_index("cohort")
        return frame.set_index("year")

    def _quantity(self, about: _About, source: mt.Reader.Source) -> str:
        said = next((q for words, q in _QUANTITIES.items() if about.what.startswith(words)), None)
        said = "population" if about.what.startswith("population") else said
        if quantity := chosen_quantity(self.quantity, source) or said:
            return quantity
        raise mt.DataError(
            "neither a title line nor the file's name says what its numbers are: give quantity= "
            'as "deaths", "exposure" or "mx", or for two files as ("deaths", "exposure")',
            remedy={"quantity": ...},
        )


def _one_territory(frame: pd.DataFrame, source: mt.Reader.Source) -> pd.DataFrame:
    """Where a border moved, `1959-` is the old territory and `1959+` the new."""
    year = frame["year"].astype(str)
    if (old := year.str.endswith("-").to_numpy()).any():
        source.warn(f"the territory changed in {year[old].iloc[0][:4]}: that year has the new one")
    return frame.assign(year=year.str.removesuffix("+").to_numpy())[~old]


def _exposures(frame: pd.DataFrame, source: mt.Reader.Source) -> pd.DataFrame:
    """The mean of the populations on two New Year's Days, within the same borders."""
    source.warn(
        "these are populations on 1 January, so the mean of each two stands in for the exposure: "
        "the HMD's Exposures file is more exact"
    )
    label = frame["year"].astype(str)
    year = label.str[:4].astype(int).to_numpy()
    start = frame.assign(year=year)[~label.str.endswith("-").to_numpy()]
    end = frame.assign(year=year - 1)[~label.str.endswith("+").to_numpy()]
    keys = [name for name in frame if name != "population"]
    if start.duplicated(keys).any() or end.duplicated(keys).any():
        raise mt.DataError("it has duplicate rows: give each year and age once")
    both = start.merge(end, on=keys)
    return both[keys].assign(exposure=(both["population_x"] + both["population_y"]) / 2)


def _extinct(frame: pd.DataFrame, source: mt.Reader.Source) -> pd.DataFrame:
    """Without the cohorts that had not reached age 100 when the data end."""
    seen = frame[frame.select_dtypes(float).notna().any(axis=1).to_numpy()]
    age = each(seen["age"].to_numpy(), lambda a: (mt.Reader.parse_age(a) or [np.nan])[0], float)
    reached = pd.Series(age).groupby(seen["year"].to_numpy()).max()
    born = reached.index.str[:4].astype(int).to_numpy()
    living = reached.index[(reached < 100) & (born + reached >= (born + reached).max() - 10)]
    if len(living) == len(reached):
        raise mt.DataError("none of its cohorts has reached age 100, so none has a full life table")
    if len(living):
        source.warn(
            f"the cohorts {living[0]} to {living[-1]} had not reached age 100 and are left out"
        )
    return frame[frame["year"].isin(reached.index.difference(living)).to_numpy()]
