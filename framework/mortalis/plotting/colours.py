"""Which colour stands for which label."""

from collections.abc import Hashable, Mapping
from typing import Any

import attrs
import numpy as np
import xarray as xr

from mortalis.errors import DataError, unknown
from mortalis.plotting import text

Colors = Mapping[Any, Any] | None

# Neighbours differ in both hue and lightness, since they touch in a stack.
_PALETTE = (
    *("#2166ac", "#d6402f", "#9ecae1", "#e69f00", "#117733", "#c9a0dc", "#882255"),
    *("#f4a582", "#1fa9a0", "#7a4b22", "#b5d96b", "#332288", "#f3dc4c", "#e377c2"),
    *("#4d4d4d", "#8c9a1b", "#7b68ee", "#bf9f6f", "#a3e4d0", "#fbc0d3"),
)
_SEXES = {"female": _PALETTE[1], "male": _PALETTE[0], "total": "#4d4d4d"}
_MOST_SHADES = 12
MOST = len(_PALETTE)
MAIN, GREY = _PALETTE[0], "#bdbdbd"


@attrs.frozen(eq=False)
class Key:
    """A colour for each label of a dimension, and how a figure explains them."""

    colours: list[Any]
    names: list[str] = attrs.Factory(list)  # for a legend; none where there are too many
    title: str = ""
    scale: Any = None  # for a colour bar instead


def key(values: xr.DataArray, dim: Hashable | None, colors: Colors) -> Key:
    """Shades for ages and times, hues for names, and one pale colour for a crowd of names."""
    from matplotlib.colors import is_color_like, to_rgba

    if dim is None:
        if colors:
            raise DataError("colors= has nothing to colour here: give hue= too")
        return Key([MAIN])
    labels, title = values.get_index(dim).tolist(), text.capitalised(dim)
    names = text.age_groups(values) if dim == "age" else [str(label) for label in labels]
    if text.is_scale(values, dim):
        if len(labels) > _MOST_SHADES and not colors:
            return _colour_bar(labels, title)
        colours = list(_shades()(np.linspace(0, 1 - 0.4 / len(labels), len(labels))))
    elif len(labels) > MOST:
        colours, names = [to_rgba(MAIN, max(0.05, 6 / len(labels)))] * len(labels), []
    else:
        usual = _SEXES if dim == "sex" else {}
        colours = [usual.get(label, hue) for label, hue in zip(labels, _PALETTE, strict=False)]
    for label, colour in (colors or {}).items():
        if label not in labels:
            raise unknown(f"{dim} in colors=", label, labels)
        if not is_color_like(colour):
            raise DataError(f"{colour!r}, given for {label!r}, is no colour: write it as '#2166ac'")
        colours[labels.index(label)] = colour
    return Key(colours, names, title)


def keyed(
    values: xr.DataArray, dim: Hashable | None, colors: Colors, most: int
) -> tuple[xr.DataArray, Key]:
    """Values that add up over `dim`, with the smallest merged in grey, and their key."""
    whole = key(values, dim, colors)
    if dim is None or dim == "age" or values.sizes[dim] <= most:
        return values, whole
    merged = largest(values, dim, most)[0]
    # While there are colours enough, a label keeps the one that it has among all the others.
    assigned = {str(label): colour for label, colour in (colors or {}).items()}
    assigned = dict(zip(whole.names, whole.colours, strict=False)) | assigned
    *names, rest = merged.get_index(dim)
    kept = {name: assigned[name] for name in names if name in assigned}
    return merged, key(merged, dim, kept | {rest: GREY})


def _shades() -> Any:
    from matplotlib import colormaps, colors

    # The palest yellows vanish on white.
    return colors.ListedColormap(colormaps["viridis"](np.linspace(0, 0.92, 256)))


def _colour_bar(labels: list[float], title: str) -> Key:
    from matplotlib import cm, colors

    scale = cm.ScalarMappable(colors.Normalize(min(labels), max(labels)), _shades())
    return Key(list(scale.to_rgba(np.array(labels))), title=title, scale=scale)


def largest(values: xr.DataArray, dim: Hashable, most: int) -> tuple[xr.DataArray, bool]:
    """At most so many labels, the smallest summed into a last one; and whether any were."""
    count = values.sizes[dim]
    if count <= most:
        return values, False
    weight = abs(values).sum([other for other in values.dims if other != dim]).values
    order = np.argsort(-weight, kind="stable")
    names = [str(label) for label in values.get_index(dim)]
    values = values.drop_vars([name for name in values.coords if dim in values[name].dims])
    kept, small = np.sort(order[: most - 1]), order[most - 1 :]
    rest = values.isel({dim: small}).sum([dim], skipna=False, keepdims=True)
    joined = xr.concat([values.isel({dim: kept}), rest], dim)
    labels = [*(names[position] for position in kept), f"{len(small)} others"]
    return joined.assign_coords({dim: labels}).assign_attrs(values.attrs), True
