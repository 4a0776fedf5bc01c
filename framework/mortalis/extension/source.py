"""What a reader is handed."""

from functools import cached_property

import attrs
import pandas as pd

from mortalis.errors import DataError, warn
from mortalis.parsing import decoding, grids
from mortalis.parsing.sheet import Sheet


@attrs.frozen(eq=False, slots=False)
class Source:
    """One file or DataFrame, already unpacked. It is decoded and split when first asked."""

    name: str
    """The file's name, without its folder."""

    data: bytes = attrs.field(repr=False)
    """Its bytes; empty for a DataFrame."""

    position: int = 0
    """Its place, from 0, among the files of the call."""

    _encoding: str | None = None
    _decimal: str | None = None
    _frame: pd.DataFrame | None = attrs.field(default=None, repr=False)

    @cached_property
    def _decoded(self) -> tuple[str, bool]:
        return decoding.decoded(self.data, self._encoding)

    @property
    def text(self) -> str:
        """Its text, with no byte-order mark and with `\\n` ending each line."""
        return self._decoded[0]

    @cached_property
    def _sheets(self) -> list[Sheet] | DataError:
        # The error is kept too, or each reader that looks at the file would pay for it again.
        try:
            if self._frame is not None:
                sheets = grids.from_frame(self._frame, self._decimal)
            elif self.data.startswith(decoding.ZIP):
                sheets = grids.from_workbook(self.data, self._decimal)
            else:
                sheets = grids.from_text(self.text, self._decimal)
        except DataError as error:
            return error
        return [sheet for sheet in sheets if sheet.cells.size] or DataError("it is empty")

    @property
    def sheets(self) -> list[Sheet]:
        """Its cells: one sheet, or for a workbook one for each worksheet that holds any."""
        if isinstance(self._sheets, DataError):
            raise self._sheets
        return list(self._sheets)

    def warn(self, message: str) -> None:
        """Give a `MortalisWarning` that names the file."""
        warn(f"{self.name}: {message}")


def code_page_was_assumed(source: Source) -> bool:
    """Whether the text was read, and is in no encoding that can be told from its bytes."""
    return "_decoded" in vars(source) and source._decoded[1]
