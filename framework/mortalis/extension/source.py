"""What a reader is handed."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import pandas as pd

from mortalis.errors import DataError, MortalisError, warn
from mortalis.parsing import decoding, frames, grids, long_text, workbooks
from mortalis.parsing.sheet import Sheet

_GLANCE = 1_000


@attrs.define
class _Notes:
    """What turned up while a file was opened. Its copies share them."""

    hints: list[str] = attrs.Factory(list)
    code_page_was_assumed: bool = False


@attrs.frozen(eq=False, slots=False)
class Source:
    """One file or DataFrame, already unpacked. It is decoded and split when first asked.

    mortalis makes it, and hands it to a reader's `recognises` and `read`.

    Attributes
    ----------
    name : str
        The file's name, without its folder.
    data : bytes
        Its bytes; empty for a DataFrame or a Dataset.
    position : int
        Its place, from 0, among the files of the call.
    text : str
        Its text, with no byte-order mark and with one kind of line end.
    sheets : list of Reader.Sheet
        Its cells: one sheet, or one for each worksheet or R object that holds any.
    covariates : mapping
        The headings of the other columns of numbers that the user asks for, each with the name
        under which a reader may return it.
    """

    name: str
    data: bytes = attrs.field(repr=False)
    position: int = 0

    _encoding: str | None = None
    _decimal: str | None = None
    _frame: pd.DataFrame | None = attrs.field(default=None, repr=False)
    covariates: Mapping[str, str] = attrs.field(factory=dict, repr=False)
    _stand_ins: Sequence[Sheet] | None = attrs.field(default=None, repr=False)
    _notes: _Notes = attrs.field(factory=_Notes, repr=False)

    @cached_property
    def text(self) -> str:
        """Its text, with no byte-order mark and with `\\n` ending each line."""
        if kind := frames.format_of(self.data):
            raise DataError(f"this is {kind}, not text: save the data as CSV")
        text, self._notes.code_page_was_assumed = decoding.decoded(self.data, self._encoding)
        return text

    @cached_property
    def _frames(self) -> dict[str, pd.DataFrame]:
        """Its DataFrames by name, if it is one or is in a format that holds them."""
        if self._frame is not None:
            return {"": self._frame}
        return frames.frames_in(self.data, self._encoding) if frames.format_of(self.data) else {}

    def _cut(self) -> Sequence[Sheet]:
        if self._stand_ins is not None:
            return self._stand_ins
        if self._frames:
            grids.require_cells(sum(frame.size for frame in self._frames.values()))
            named = self._frames.items()
            return [grids.from_frame(frame, self._decimal, name) for name, frame in named]
        if workbooks.is_workbook(self.data):
            sheets, hints = workbooks.from_workbook(self.data, self._decimal)
            self._notes.hints.extend(hints)
            return sheets
        data, encoding = self.data, self._encoding
        sheet = long_text.sheet_of(
            self.text, self._decimal, lambda: decoding.decoded(data, encoding)[0]
        )
        return [sheet]

    @cached_property
    def _sheets(self) -> list[Sheet] | DataError:
        # The error is kept too, or each reader that looks at the file would pay for it again.
        try:
            sheets = self._cut()
        except DataError as error:
            return error
        return [sheet for sheet in sheets if all(sheet.shape)] or DataError("it is empty")

    @property
    def sheets(self) -> list[Sheet]:
        """Its cells: one sheet, or one for each worksheet or R object that holds any."""
        if isinstance(self._sheets, DataError):
            raise self._sheets
        return list(self._sheets)

    def warn(self, message: str) -> None:
        """Give a `MortalisWarning` that names the file.

        Parameters
        ----------
        message : str
            What may be wrong, and what to do about it.
        """
        warn(f"{self.name}: {message}")


def _evolved(source: Source, kept: Sequence[str], **changes: Any) -> Source:
    """The source with these changes, and with what it has worked out already of `kept`."""
    changed = attrs.evolve(source, **changes)
    vars(changed).update({name: done for name, done in vars(source).items() if name in kept})
    return changed


def with_sheets(source: Source, sheets: Sequence[Sheet]) -> Source:
    """The source with these cells in place of its own."""
    return _evolved(source, ["text"], stand_ins=sheets)


def with_covariates_named(source: Source, covariates: Mapping[str, str]) -> Source:
    """The source, telling its reader of these columns.

    The text is let go, since it takes as much memory as the file and most readers want the cells.
    """
    return _evolved(source, ["_sheets"], covariates=covariates)


def at_a_glance(source: Source) -> Source:
    """The source as readers see it to recognise it: long sheets have only their two ends."""
    try:
        sheets = source.sheets
    except MortalisError:  # a reader that needs no cells may still know the file
        return source
    if all(sheet.shape[0] < grids.LONG for sheet in sheets):
        return source
    ends = [grids.ends_of(one, _GLANCE) if one.shape[0] >= grids.LONG else one for one in sheets]
    return with_sheets(source, ends)


def hints_of(source: Source) -> list[str]:
    """What may explain why a reader finds no numbers in it."""
    return source._notes.hints


def code_page_was_assumed(source: Source) -> bool:
    """Whether the text was read, and is in no encoding that can be told from its bytes."""
    return source._notes.code_page_was_assumed
