"""The Human Cause-of-Death Database."""

import re

import attrs
import numpy as np
import pandas as pd

import mortalis as mt
from mortalis_plugins.readers._fixed import data_rows, header_row
from mortalis_plugins.readers._headings import plain
from mortalis_plugins.readers._layout import Cells, each
from mortalis_plugins.readers._published import code, listed, texts

_AGE = re.compile(r"([mdep])(\d+)(p?)")
_QUANTITIES = {"m": ("mx", 1e6), "d": ("deaths", 1), "e": ("exposure", 1), "p": ("exposure", 1)}
_SEXES = {"1": "male", "2": "female", "3": "total"}


def _is_header(names: list[str]) -> bool:
    return {"year", "sex", "agf"} <= {*names} and any(map(_AGE.fullmatch, names))


def _age(start: int, is_open: bool) -> str:
    return f"{start}+" if is_open else f"{start}-{0 if start == 0 else start // 5 * 5 + 4}"


@attrs.frozen
class HCD(mt.Reader):
    """The Human Cause-of-Death Database: rates by cause, or deaths with exposures.

    Causes keep the database's numbers, and cause 0, their total, is checked and left out. Of the
    overlapping oldest age groups, the finest that all rows fill are used.

    Source: the data formats of the Human Cause-of-Death Database.

    Examples
    --------
    >>> import io
    >>> from mortalis_plugins.readers import HCD
    >>> mt.read(io.StringIO(HCD.sample)).data["cause"].values.tolist()
    ['1', '2']
    """

    name = "hcd"
    reference = (
        "Human Cause-of-Death Database. INED and Max Planck Institute for Demographic Research."
    )
    sample = (
        "country,year,sex,list,agf,cause,m0,m1,m5p,m5,m10p\n"
        "UTO,2000,1,short,1,0,5000,400,15000,.,.\n"
        "UTO,2000,1,short,1,1,1000,100,9000,.,.\n"
        "UTO,2000,1,short,1,2,4000,300,6000,.,.\n"
    )

    def recognises(self, source: mt.Reader.Source) -> bool:
        return header_row(source.sheets[0], _is_header) is not None

    def read(self, source: mt.Reader.Source) -> pd.DataFrame:
        sheet = source.sheets[0]
        if (header := header_row(sheet, _is_header)) is None:
            raise mt.DataError("it lacks the HCD's header: year, sex, agf and ages such as m0")
        names = [plain(cell) for cell in sheet.cells[header]]
        is_year = each(sheet.cells[:, names.index("year")], self.parse_year)
        rows = data_rows(sheet, header, is_year)
        ages = {i: match for i, name in enumerate(names) if (match := _AGE.fullmatch(name))}
        if len(letters := {match[1] for match in ages.values()}) > 1:
            raise mt.DataError("it mixes rates, deaths or exposures: give one file for each")
        quantity, per = _QUANTITIES[letters.pop()]
        spellings = {
            "country": code,
            "year": code,
            "sex": lambda cell: _SEXES.get(code(cell), cell),
            "cause": lambda cell: "total" if re.fullmatch("[A-Z]?0+", code(cell)) else code(cell),
        }
        labels = {
            name: each(sheet.cells[rows, names.index(name)], spelt, object).repeat(len(ages))
            for name, spelt in spellings.items()
            if name in names
        }
        groups = np.array([_age(int(match[2]), bool(match[3])) for match in ages.values()], object)
        values = sheet.numbers(rows, list(ages)).ravel() / per
        frame = pd.DataFrame({**labels, "age": np.tile(groups, len(rows)), quantity: values})
        frame = frame.set_index(["sex", "year"])
        if "list" in names and "cause" in names:
            frame.attrs["cause_list"] = _one_list(texts(sheet, names.index("list"), rows))
        return frame


def _one_list(lists: Cells) -> str:
    """The list of causes of a file; each numbers its causes from 1, so two do not mix."""
    first, *others = pd.unique(each(lists, str.lower, object))
    if others:
        raise mt.DataError(
            f"its causes come from different lists ({listed([first, *others])}), in which one "
            "number means different causes: keep the rows of one list"
        )
    return str(first)
