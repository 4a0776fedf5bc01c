"""The base class of readers."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import ClassVar, TypeAlias

import pandas as pd

from mortalis.extension import source
from mortalis.extension.plugin import Plugin
from mortalis.parsing import numerals, sheet, spellings


class Reader(Plugin):
    """A file format. A subclass needs `name` and `read`, and for its contract a `sample`."""

    Source: TypeAlias = source.Source
    Sheet: TypeAlias = sheet.Sheet

    sample: ClassVar[str | bytes] = ""
    """A small file in this format that holds enough for a life table."""

    fallback: ClassVar[bool] = False
    """Whether it takes only the files that no other reader recognises."""

    def recognises(self, source: Source) -> bool:
        """Optional: whether the content is in this format. Without it, users give `format=`."""
        return False

    @abstractmethod
    def read(self, source: Source) -> pd.DataFrame | Iterable[pd.DataFrame]:
        """The file in long form, as one DataFrame or several; a `DataError` if it is unfit.

        Columns named `deaths`, `exposure`, `mx`, `qx`, `ax`, `lx`, `Lx`, `Tx` or `ex` hold numbers.
        The others, and named index levels, hold labels as the file spells them: `age`, and any of
        `sex`, `year`, `cause` and more. An index level is always a dimension, a column only if
        it varies. Whatever is in a frame's `attrs` is recorded in the table's.
        """

    parse_age = staticmethod(spellings.parse_age)
    parse_sex = staticmethod(spellings.parse_sex)
    parse_year = staticmethod(spellings.parse_year)
    is_number = staticmethod(numerals.is_number)
    is_missing = staticmethod(numerals.is_missing)
