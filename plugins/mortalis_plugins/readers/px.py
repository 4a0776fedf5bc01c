"""PC-Axis, the format of many statistical offices' databases."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np
import pandas as pd

import mortalis as mt
from mortalis_plugins.readers import _px_dates, _px_file
from mortalis_plugins.readers._headings import (
    chosen_quantity,
    heading,
    label_named,
    per_in,
    plain,
    quantity_in,
    sex_in,
)
from mortalis_plugins.readers._layout import Cells
from mortalis_plugins.readers._published import (
    MOST_CELLS,
    SMALL,
    SPARSENESS,
    Select,
    Selection,
    finished,
    head,
    listed,
    long_frame,
    require_select,
)

_QUANTITIES = ("deaths", "exposure", "mx", "qx", "ax", "lx", "Lx", "Tx", "ex")
_OPENING = re.compile(r"(?:^|;)\s*([A-Z][A-Z-]+)(?:\[\w+\])? ?=", re.MULTILINE)
_USUAL_KEYWORDS = {
    *("CHARSET", "AXIS-VERSION", "CODEPAGE", "LANGUAGE", "CREATION-DATE", "DECIMALS", "MATRIX"),
    *("SUBJECT-AREA", "SUBJECT-CODE", "TITLE", "CONTENTS", "UNITS", "STUB", "HEADING"),
}
_LIFE_TABLE = {"qx", "lx"}
_PER_MILLE = re.compile(r"‰|pro ?mille|per mille|por mil\b")
_THOUSANDS = re.compile(r"thousand|tausend|tusen|tusind|tuhat|millier|\bmiles\b|\b1[ ,.]?000\b")


@attrs.frozen
class _Variable:
    """One dimension of the cube."""

    name: str
    first_name: str
    """Its name in the first language, under which most keywords are given."""

    dimension: str
    values: list[str]
    spellings: list[list[str]]
    """The values in each language, and their codes."""

    total: str | None

    @property
    def labels(self) -> Cells:
        """The values, with that for all ages, sexes or causes called `total`."""
        has_total = self.dimension in ("age", "sex", "cause")
        labels = ["total" if has_total and one == self.total else one for one in self.values]
        # Some offices show the depth of a hierarchy by dots or arrows before the name.
        labels = [re.sub(r"^(?:\.{2,}|>+|- ) *", "", label) or label for label in labels]
        if len({*labels}) < len(labels):
            labels = [f"{one} ({own})" for one, own in zip(labels, self.spellings[-1], strict=True)]
        return np.array(labels, dtype=object)


def _dimension(names: Sequence[str], values: Sequence[str], is_time: bool) -> str:
    """`age`, `sex`, `year` or `cause` if the variable is that, and otherwise its own name."""
    if is_time:
        return "year"
    if standard := next(filter(None, map(label_named, names)), None):
        return standard
    if {"female", "male"} <= {mt.Reader.parse_sex(value) for value in values}:
        return "sex"
    own = plain(names[0]).replace(" ", "_")
    if re.search(r"(?:^|_)(?:causes?|causas?|icd\d*)(?:_|$)|ursache|orsak|rsag|kuolemansyy", own):
        return "cause"
    return f"{own}_" if own in _QUANTITIES else own


def _variables(keywords: _px_file.Keywords, language: str) -> list[_Variable]:
    languages = [language, "", *keywords.get("LANGUAGES")]
    count = len(keywords.variables(""))
    languages = [one for one in dict.fromkeys(languages) if len(keywords.variables(one)) == count]
    variables = []
    for position, first_name in enumerate(keywords.variables("")):
        names = [keywords.variables(one)[position] for one in languages]
        spellings = [keywords.get("VALUES", *pair) for pair in zip(languages, names, strict=True)]
        spellings.append(keywords.get("CODES", "", first_name))
        values = spellings[0] or keywords.get("VALUES", "", first_name)
        if not values:
            raise mt.DataError(f"it has no VALUES for {first_name[:40]!r}: download it again")
        is_time = bool(keywords.get("TIMEVAL", "", first_name))
        variables.append(
            _Variable(
                names[0],
                first_name,
                _dimension(names, values, is_time),
                values,
                [one for one in (values, *spellings) if len(one) == len(values)],
                next(iter(keywords.get("ELIMINATION", languages[0], names[0])), None),
            )
        )
    dimensions = [variable.dimension for variable in variables]
    if twice := [one.name for one in variables if dimensions.count(one.dimension) > 1]:
        raise mt.DataError(f"its variables {listed(twice)} mean the same: download just one")
    return variables


def _with_an_age(variables: list[_Variable]) -> list[_Variable]:
    """The variables, of which one whose values are ages is the age, if none is named so."""
    if any(variable.dimension == "age" for variable in variables):
        return variables
    for position, variable in enumerate(variables):
        spans = [mt.Reader.parse_age(value) for value in variable.values]
        starts = [span.start for span in spans if span]
        has_open_group = any(span and span.end == math.inf for span in spans)
        if has_open_group and len(starts) >= max(3, len(spans) - 2) and max(starts) >= 60:
            renamed = attrs.evolve(variable, dimension="age")
            return [*variables[:position], renamed, *variables[position + 1 :]]
    return variables


def _cube(keywords: _px_file.Keywords, data: str, variables: list[_Variable]) -> Cells:
    shape = [len(variable.values) for variable in variables]
    if not 0 < len(shape) <= 30:
        raise mt.DataError("it must have from 1 to 30 variables in STUB and HEADING")
    most = min(MOST_CELLS, max(SMALL, SPARSENESS * len(data)))
    if math.prod(shape) > most:
        raise mt.DataError(
            f"more than {most:,} cells, which is the limit for a file of its size: "
            "download fewer values"
        )
    stub = keywords.get("STUB")
    kinds = [keywords.get("KEYS", "", name) for name in stub]
    if not any(kinds):
        return _px_file.dense_cube(data, shape)
    keys = [
        keywords.get("CODES" if kind == ["CODES"] else "VALUES", "", name)[:size]
        for name, kind, size in zip(stub, kinds, shape, strict=False)
    ]
    return _px_file.keyed_cube(data, shape, keys)


def _once_a_year(
    cube: Cells, variables: list[_Variable], about: str
) -> tuple[Cells, list[_Variable], str | None]:
    """Of a population that is counted several times a year, one count; and the day of that."""
    for axis, time in enumerate(variables):
        if time.dimension == "year" and (best := _px_dates.one_day_a_year(time.values, about)):
            day, years = best
            labels = list(years.values())
            yearly = attrs.evolve(time, values=labels, spellings=[labels])
            cube = cube.take([time.values.index(one) for one in years], axis)
            return cube, [*variables[:axis], yearly, *variables[axis + 1 :]], day
    return cube, variables, None


def _cause_parents(
    keywords: _px_file.Keywords, variables: list[_Variable]
) -> dict[str, str] | None:
    """The hierarchy of the causes, if the file gives one, as pairs `"whole":"part"`."""
    for causes in (variable for variable in variables if variable.dimension == "cause"):
        label_of = {
            spelt: label
            for spelling in causes.spellings
            for spelt, label in zip(spelling, causes.labels, strict=True)
        }
        parents = {}
        for pair in keywords.get("HIERARCHIES", "", causes.first_name):
            whole, _, part = pair.partition(_px_file.PAIR)
            if whole in label_of and part in label_of and label_of[whole] != "total":
                parents[label_of[part]] = label_of[whole]
        return parents or None
    return None


@attrs.frozen(kw_only=True)
class PCAxis(mt.Reader):
    """PC-Axis (.px), as the Nordic, Swiss, Spanish and other statistical offices publish it.

    Each variable becomes a dimension. The title, or the values of one variable, say what the
    numbers are. A dash is zero, and dots are missing.

    Source: Statistics Sweden, the PX file format specification (2013).

    Parameters
    ----------
    quantity : str, sequence of str or mapping, optional
        What the numbers are: one name, one for each file, or for a file with several kinds of
        number a mapping from the values to read to their meanings, such as `{"Döda": "deaths"}`.
    per : float, optional
        What `mx` and `qx` are per, where the units do not say.
    language : str, optional
        That of the labels. By default English if the file has it, and otherwise its first.
    select : mapping, optional
        The labels or codes to keep, by dimension; one mapping, or one for each file.

    Examples
    --------
    >>> import io
    >>> from mortalis_plugins.readers import PCAxis
    >>> table = mt.read(io.StringIO(PCAxis.sample), select={"sex": "female"})
    >>> table.mx.values.ravel().round(3).tolist()
    [0.004, 0.002, 0.05]
    """

    name = "px"
    reference = "Statistics Sweden (2013). PX-file format specification."
    sample = (
        'CHARSET="ANSI";\nMATRIX="UTO1";\nTITLE="Deaths and mean population";\nUNITS="persons";\n'
        'STUB="sex","age";\nHEADING="contents","year";\nCONTVARIABLE="contents";\n'
        'VALUES("sex")="men","women";\nVALUES("age")="0","1-64","65+";\n'
        'VALUES("contents")="Deaths","Mean population";\nVALUES("year")="2020";\n'
        "DATA=\n5 1000\n180 60000\n780 13000\n4 1000\n120 60000\n800 16000;\n"
    )

    quantity: str | Sequence[str] | Mapping[str, str] | None = None
    per: float | None = attrs.field(
        default=None, validator=attrs.validators.optional(attrs.validators.gt(0))
    )
    language: str | None = None
    select: Select = attrs.field(default=None, validator=require_select)

    def recognises(self, source: mt.Reader.Source) -> bool:
        return len({*_OPENING.findall(head(source))} & _USUAL_KEYWORDS) >= 3

    def read(self, source: mt.Reader.Source) -> Iterator[pd.DataFrame]:
        keywords, data = _px_file.split(source.text)
        language = self._language(keywords)
        variables = _with_an_age(_variables(keywords, language))
        cube = _cube(keywords, data, variables)
        contents, quantities = self._contents(keywords, language, variables, source)
        others = [variable for variable in variables if variable is not contents]
        for value, quantity in quantities.items():
            values = cube
            if contents:
                values = cube.take(contents.values.index(value), variables.index(contents))
            units = keywords.text(["UNITS"], language, value) or keywords.text(["UNITS"], language)
            titles = keywords.text(["CONTENTS", "TITLE"], language)
            about = f"{value} {keywords.text(['REFPERIOD'], language, value)} {titles}"
            notes = keywords.text(["NOTE"], language)
            own, stock = others, None
            if quantity == "exposure":
                values, own, day = _once_a_year(values, others, about)
                stock = day or _px_dates.day_in_words(about, notes)
            stock = None if stock == "middle" else stock
            frame = _long(values, own, Selection.of(self.select, source, stock))
            frame["value"] *= self._scale(
                quantity, f"{value} {units}", titles, frame["value"].max()
            )
            if "sex" not in frame and (sex := sex_in(titles)):
                frame["sex"] = sex
            parents = _cause_parents(keywords, others)
            yield finished(frame, quantity, population_at=stock, cause_parents=parents)

    def _language(self, keywords: _px_file.Keywords) -> str:
        """The tag of the keywords to use, which is "" for the file's first language."""
        first = keywords.get("LANGUAGE")
        if self.language is None:
            return "en" if keywords.variables("en") else ""
        if [self.language] == first:
            return ""
        if not keywords.variables(self.language):
            offered = listed(keywords.get("LANGUAGES") or first) or "none"
            raise mt.DataError(f"it has no language {self.language!r}: it names {offered}")
        return self.language

    def _contents(
        self,
        keywords: _px_file.Keywords,
        language: str,
        variables: list[_Variable],
        source: mt.Reader.Source,
    ) -> tuple[_Variable | None, dict[str, str]]:
        """The variable that tells kinds of number apart, if any, and what its values mean."""
        free = [one for one in variables if one.dimension not in ("age", "sex", "year", "cause")]
        if isinstance(self.quantity, Mapping):
            if mapped := _mapped(self.quantity, free):
                return mapped
            told = None
        else:
            told = chosen_quantity(self.quantity, source)
        named = keywords.text(["CONTVARIABLE"], language)
        contents = next((one for one in free if one.name == named), None)
        contents = contents or next(
            (one for one in free if len({*_meanings(one).values()}) > 1), None
        )
        if contents is not None and len(contents.values) > 1:
            return contents, _several(contents, told)
        value = contents.values[0] if contents else ""
        titles = [keywords.text([key], language) for key in ("CONTENTS", "TITLE")]
        # What follows "by" names the variables, of which the population may be one.
        texts = [value, *(re.split(r" (?:by|nach|efter|selon|por) ", one)[0] for one in titles)]
        if quantity := told or next(filter(None, map(quantity_in, texts)), None):
            return contents, {value: quantity}
        raise mt.DataError(
            'its title does not say what its numbers are: give quantity= as "deaths", "exposure" '
            'or "mx", or for two files as ("deaths", "exposure")',
            remedy={"quantity": ...},
        )

    def _scale(self, quantity: str, units: str, titles: str, largest: float) -> float:
        if quantity in ("deaths", "exposure"):
            return 1000 if _THOUSANDS.search(units.lower()) else 1
        if quantity not in ("mx", "qx"):
            return 1
        per_mille = 1000 if _PER_MILLE.search(units.lower()) else None
        # The last probability of a life table is 1, so it shows what all are per.
        certainty = largest if quantity == "qx" and largest in (1e2, 1e3, 1e5) else None
        return 1 / (self.per or per_in(units) or per_mille or per_in(titles) or certainty or 1)


def _meanings(variable: _Variable) -> dict[str, str]:
    """The values that name a quantity, read as the headings of columns would be."""
    named = {value: heading([value]).quantity for value in variable.values[:100]}
    return {value: quantity for value, quantity in named.items() if quantity in _QUANTITIES}


def _mapped(
    quantity: Mapping[str, str], variables: list[_Variable]
) -> tuple[_Variable, dict[str, str]] | None:
    """The variable whose values the user has given meanings; None if this file has none."""
    if wrong := [meaning for meaning in quantity.values() if meaning not in _QUANTITIES]:
        raise mt.DataError(f"a quantity must be one of {listed(_QUANTITIES, 9)}, not {wrong[0]!r}")
    for variable in variables:
        meanings = {
            value: quantity[spelt]
            for spelling in variable.spellings
            for value, spelt in zip(variable.values, spelling, strict=True)
            if spelt in quantity
        }
        if meanings:
            return variable, meanings
    return None


def _several(contents: _Variable, told: str | None) -> dict[str, str]:
    """The values that name a quantity, if each names another and together they can be used."""
    meanings = {value: own for value, own in _meanings(contents).items() if told in (None, own)}
    if _LIFE_TABLE & {*meanings.values()}:
        # Beside these, deaths are the table's own, and ax may be in years or in intervals.
        unused = ["deaths", "exposure", "ax"]
        if {"lx", "ex"} <= {*meanings.values()}:
            unused.append("mx")  # what offices call a rate is as often a probability
        meanings = {value: own for value, own in meanings.items() if own not in unused}
    distinct = {*meanings.values()}
    if len(distinct) < len(meanings) or not distinct - {"ex", "ax", "Lx", "Tx"}:
        example = next(iter(meanings.items()), (contents.values[0], "deaths"))
        raise mt.DataError(
            f"it is not clear which of {listed(contents.values)} to read: name them, as in "
            f'quantity={{{example[0][:80]!r}: "{example[1]}"}}',
            remedy={"quantity": ...},
        )
    return meanings


def _long(cube: Cells, variables: list[_Variable], selection: Selection) -> pd.DataFrame:
    if not any(variable.dimension == "age" for variable in variables):
        raise mt.DataError(
            f"it has no variable of ages, among {listed(one.name for one in variables)}: "
            "download it by age"
        )
    selection.require_known([variable.dimension for variable in variables], ["cause"])
    kept = [np.flatnonzero(selection.keeps(v.dimension, v.labels, *v.spellings)) for v in variables]
    cube = cube[np.ix_(*kept)]
    *leading, last = [variable.labels[own] for variable, own in zip(variables, kept, strict=True)]
    rows = [positions.ravel() for positions in np.indices(cube.shape[:-1])]
    down = {v.dimension: own[at] for v, own, at in zip(variables, leading, rows, strict=False)}
    return long_frame(down, {variables[-1].dimension: last}, cube.reshape(-1, len(last)))
