"""The base class of readers."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import ClassVar, TypeAlias

import pandas as pd

from mortalis.extension import source
from mortalis.extension.plugin import Plugin
from mortalis.parsing import icd, numerals, sheet, spellings


class Reader(Plugin):
    """A file format. A subclass needs `name` and `read`, and for its contract a `sample`.

    Its attrs fields are options of `mt.read`. mortalis parses the labels that it returns, leaves
    out totals, joins files, enforces the limits and builds the table.

    Attributes
    ----------
    name : str
        What users give as `format=`.
    sample : str or bytes
        A small file in this format that holds enough for a life table.
    fallback : bool
        Whether it takes only the files that no other reader recognises.
    Source, Sheet : type
        The file that a reader is handed, and a grid of its cells.

    Examples
    --------
    >>> import io
    >>> import pandas as pd
    >>> class Parish(mt.Reader):
    ...     name = "parish"
    ...
    ...     def read(self, source):
    ...         sheet = source.sheets[0]
    ...         rates = sheet.numbers(slice(None), [1])[:, 0]
    ...         return pd.DataFrame({"age": sheet.cells[:, 0], "mx": rates / 1000})
    >>> table = mt.read(io.StringIO("0 52.5\\n1-59 6.1\\n60+ 70.2"), format=Parish())
    >>> table.mx.values.round(4).tolist()
    [0.0525, 0.0061, 0.0702]
    """

    Source: TypeAlias = source.Source
    Sheet: TypeAlias = sheet.Sheet

    sample: ClassVar[str | bytes] = ""
    fallback: ClassVar[bool] = False

    def recognises(self, source: Source) -> bool:
        """Optional: whether the content is in this format. Without it, users give `format=`.

        Parameters
        ----------
        source : Reader.Source
            The file. Of a long one, `sheets` holds here only the first and last 1,000 rows.

        Returns
        -------
        bool

        Examples
        --------
        >>> file = mt.Reader.Source("rates.csv", b"age,mx\\n0,0.004\\n1+,0.013")
        >>> from mortalis_plugins.readers.hmd import HMD
        >>> HMD().recognises(file)
        False
        """
        return False

    @abstractmethod
    def read(self, source: Source) -> pd.DataFrame | Iterable[pd.DataFrame]:
        """The file in long form, as one DataFrame or several; a `DataError` if it is unfit.

        Parameters
        ----------
        source : Reader.Source
            The file, as bytes, text or sheets of cells.

        Returns
        -------
        DataFrame or iterable of DataFrame
            Columns named `deaths`, `exposure`, `mx`, `qx`, `ax`, `lx`, `Lx`, `Tx` or `ex` hold
            numbers. The others, and named index levels, hold labels as the file spells them:
            `age`, and any of `sex`, `year`, `cause` and more. An index level is always a
            dimension, a column only if it varies. A frame's `attrs` are recorded in the table's;
            `absent_deaths`, `population_at`, `periods_from_midyear`, `one_row_per_death`,
            `cause_parents`, `cause_codes` and `cause_list` there are acted on too.

        Examples
        --------
        >>> file = mt.Reader.Source("rates.csv", b"Age group;Death rate\\n<1;0,004\\n1+;0,013")
        >>> from mortalis_plugins.readers.table import Table
        >>> (frame,) = Table().read(file)
        >>> frame.reset_index().values.tolist()
        [['<1', 0.004], ['1+', 0.013]]
        """

    parse_age = staticmethod(spellings.parse_age)
    parse_sex = staticmethod(spellings.parse_sex)
    parse_year = staticmethod(spellings.parse_year)
    cause_parents = staticmethod(icd.cause_parents)
    is_number = staticmethod(numerals.is_number)
    is_missing = staticmethod(numerals.is_missing)
