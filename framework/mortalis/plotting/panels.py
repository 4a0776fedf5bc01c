"""The frame of every figure: a panel for each population, axis labels, and the key to colours."""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from mortalis.errors import DataError, import_extra, unknown
from mortalis.plotting import text
from mortalis.plotting.colours import Key

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

MOST = 48
_LEGEND_WIDTH = 34  # letters


def require_matplotlib() -> Any:
    """pyplot, or an error that names the extra which brings it."""
    return import_extra("matplotlib.pyplot", "plot")


def facets(values: xr.DataArray, within: Iterable[Hashable | None]) -> dict[Hashable, int]:
    """The dimensions that get a panel for each label, the longest first."""
    sizes = {dim: size for dim, size in values.sizes.items() if dim not in set(within)}
    return dict(sorted(sizes.items(), key=lambda item: -item[1]))


def dimension(dims: Sequence[Hashable], option: str, name: Hashable | None) -> Hashable | None:
    """The dimension that an option names, if it names one of these."""
    if name is not None and name not in dims:
        raise unknown(f"dimension for {option}", name, dims)
    return name


def hue(values: xr.DataArray, along: Hashable, name: str | None) -> Hashable | None:
    """The dimension that gets the colours: by default the causes, or else the longest."""
    sizes = facets(values, [along])
    if name != "auto":
        return dimension(list(sizes), "hue", name)
    return "cause" if "cause" in sizes else next((d for d in sizes if sizes[d] > 1), None)


def loaded(values: xr.DataArray, *within: Hashable | None) -> xr.DataArray:
    """The values in memory, once it is known that their panels can be read."""
    require_few(values, *within)
    return values.compute()


def require_few(values: xr.DataArray, *within: Hashable | None) -> None:
    """An error if the values would fill no panel, or too many to read."""
    sizes = facets(values, within)
    if not values.size:
        raise DataError("there is nothing to plot: the selection is empty")
    if (count := math.prod(sizes.values())) > MOST:
        dims = " × ".join(f"{size} of {dim}" for dim, size in sizes.items() if size > 1)
        raise DataError(
            f"this plot would have {count:,} panels ({dims}) and the most is {MOST}: "
            "select fewer populations first"
        )


def _columns(sizes: Sequence[int]) -> int:
    count = math.prod(sizes)
    if len(sizes) > 1 and sizes[-1] <= 6:
        # Whole runs of the last dimension, so that a column keeps its label.
        return sizes[-1] * max(1, round(math.sqrt(count) / sizes[-1] - 0.1))
    return count if count <= 3 else math.ceil(math.sqrt(count))


def _axis_name(name: str, width: int) -> str:
    """A name on one line if it fits, and otherwise with its units on a line of their own."""
    head, bracket, units = name.rpartition(" (")
    parts = [head, f"({units}"] if bracket and len(name) > width else [name]
    return "\n".join(text.literal(part, width) for part in parts)


def tidy(ax: "Axes") -> None:
    """Two spines and a faint grid."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    ax.grid(color="0.92", linewidth=0.7)


class Panels:
    """New Axes, or the caller's own, for each combination of the dimensions not `within` one."""

    def __init__(
        self,
        values: xr.DataArray,
        within: Iterable[Hashable | None],
        ax: Any,
        *,
        height: float = 0,
        margin: float = 0,
    ) -> None:
        """`height` is that of a panel, and `margin` extra room at the left: inches."""
        pyplot = require_matplotlib()
        self._values, self._sizes = values, facets(values, within)
        count = math.prod(self._sizes.values())
        self._own = ax is None
        if ax is not None:
            self.axes: list[Axes] = list(np.ravel(ax))
            if len(self.axes) != count or not all(isinstance(a, pyplot.Axes) for a in self.axes):
                raise DataError(
                    f"ax= needs {count} Axes, one for each panel: "
                    "give that many, or select one population"
                )
            self._columns = np.shape(ax)[-1] if np.ndim(ax) else 1
            return
        self._columns = _columns([size for size in self._sizes.values() if size > 1])
        rows = math.ceil(count / self._columns)
        wide, high = (6.4, 4.2) if count == 1 else (4.4, 3.7) if count <= 4 else (3.0, 2.2)
        size = (wide * self._columns + margin + 0.4, (height or high) * rows + 0.4)
        figure = pyplot.figure(figsize=size, layout="constrained")
        self.axes = []
        for place in range(count):
            first = self.axes[0] if place else None
            self.axes.append(
                figure.add_subplot(rows, self._columns, place + 1, sharex=first, sharey=first)
            )

    def places(self) -> list[dict[Hashable, int]]:
        """The position of each panel along the dimensions."""
        return [dict(zip(self._sizes, at, strict=True)) for at in np.ndindex(*self._sizes.values())]

    def __iter__(self) -> Iterator[tuple["Axes", xr.DataArray]]:
        for ax, place in zip(self.axes, self.places(), strict=True):
            part = self._values.isel(place)
            part = part.assign_coords({d: at for d, at in place.items() if d not in part.coords})
            tidy(ax)
            self.title(ax, text.population(part))
            if part.isnull().all():
                ax.text(0.5, 0.5, "no data", transform=ax.transAxes, ha="center", color="0.4")
            yield ax, part

    def title(self, ax: "Axes", title: str) -> None:
        """Name a panel."""
        ax.set_title(text.literal(title, 64 if len(self.axes) == 1 else 34), fontsize="medium")

    def head(self, heading: str) -> None:
        """Say what the figure shows: above it if it is ours, or else above its first panel."""
        if not heading:
            return
        first = self.axes[0]
        if self._own:
            figure: Any = first.figure
            letters = int(11 * figure.get_figwidth())
            figure.suptitle(text.literal(heading, letters), fontsize="medium")
            figure.set_figheight(figure.get_figheight() + 0.3)
        else:
            lines = filter(None, [text.literal(heading, 56), first.get_title()])
            first.set_title("\n".join(lines), fontsize="medium")

    def label(self, x: str, y: str) -> None:
        """Name the axes: once for a figure of our own, and on each of the caller's Axes."""
        if self._own and len(self.axes) > 1:
            figure: Any = self.axes[0].figure
            figure.supxlabel(text.literal(x), fontsize="medium")
            figure.supylabel(
                _axis_name(y, 24 + 24 * len(self.axes) // self._columns), size="medium"
            )
            for place, ax in enumerate(self.axes):
                ax.tick_params(which="both", labelleft=place % self._columns == 0)
            return
        for ax in self.axes:
            ax.set(xlabel=_axis_name(x, 64), ylabel=_axis_name(y, 48))

    def explain(
        self, key: Key, handles: Sequence["Artist"], extra: dict[str, "Artist"] | None = None
    ) -> None:
        """Add the key's colour bar, or a legend of its handles and any `extra` ones."""
        if key.scale is not None:
            self.colour_bar(key.scale, key.title)
        entries = [*zip(key.names, handles, strict=False), *(extra or {}).items()]
        if not entries:
            return
        figure: Any = self.axes[0].figure
        names, artists = zip(*entries, strict=True)
        style: dict[str, Any] = {"frameon": False, "fontsize": "small", "alignment": "left"}
        style["title_fontsize"] = "small"
        # matplotlib drops a label that starts with an underscore, so the texts are set afterwards.
        blank = artists, ["-"] * len(artists)
        if not key.names:
            legend = self.axes[0].legend(*blank, **style)
        elif self._own:
            legend = figure.legend(*blank, loc="outside right center", **style)
        else:
            corner = self.axes[self._columns - 1]
            legend = corner.legend(*blank, loc="center left", bbox_to_anchor=(1, 0.5), **style)
        if key.names:
            legend.set_title(text.literal(key.title, _LEGEND_WIDTH))
        for entry, name in zip(legend.get_texts(), names, strict=True):
            entry.set_text(text.literal(name, _LEGEND_WIDTH))
        if self._own and key.names:
            needed = legend.get_window_extent().size / figure.dpi
            wide, high = figure.get_size_inches()
            figure.set_size_inches(wide + needed[0], max(high, needed[1] + 0.3))

    def colour_bar(self, scale: Any, title: str) -> None:
        """Add one colour bar for all panels."""
        figure: Any = self.axes[0].figure
        rows = math.ceil(len(self.axes) / self._columns)
        shrink = min(1, 2 / rows)
        bar = figure.colorbar(scale, ax=self.axes, shrink=shrink, aspect=28, pad=0.02)
        bar.set_label(_axis_name(title, 48))
        if bar.ax.get_yscale() == "linear" and scale.norm.vmax - scale.norm.vmin > 5:
            bar.ax.locator_params(axis="y", integer=True, steps=[1, 2, 5, 10])
        bar.outline.set_visible(False)

    def result(self) -> Any:
        """The one Axes, or an array of them in reading order."""
        return self.axes[0] if len(self.axes) == 1 else np.array(self.axes, dtype=object)
