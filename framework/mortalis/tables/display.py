"""How a table shows itself in a terminal and in a notebook. A lazy one is never computed."""

import html

import pandas as pd
import xarray as xr

from mortalis.errors import listing
from mortalis.labelled import assumptions, schema

_ROWS = 24


def _after_last_age(data: xr.Dataset) -> str:
    end = assumptions.end_of(data)
    return "+" if end is None else f", until {end:g}"


def _heading(kind: str, data: xr.Dataset) -> list[str]:
    dims = [dim for dim in ("age", "cause") if dim in data.dims] + schema.population_dims(data)
    lines = [f"<{kind} {' × '.join(f'{dim}: {data.sizes[dim]}' for dim in dims)}>"]
    for dim in dims:
        if dim in data.indexes:
            open_end = _after_last_age(data) if dim == "age" else ""
            lines.append(f"{dim}: {listing(data.indexes[dim], 8)}{open_end}")
    lines += [f"{name}: {label.values}" for name, label in data.coords.items() if not label.ndim]
    notes = [f"{name.replace('_', ' ')}: {value}" for name, value in data.attrs.items()]
    if "deaths" in data:
        notes.append("with counts")
    return [*lines, "; ".join(notes)]


def _body(data: xr.Dataset) -> tuple[str, pd.DataFrame | None]:
    if data["ex"].chunks is not None:
        return "lazy: compute() loads it", None
    dims = schema.population_dims(data)
    if not dims:
        frame = data[list(schema.COLUMNS)].reset_coords(drop=True).to_dataframe()
        digits = {"mx": 6, "qx": 6, "ax": 3, "ex": 2}
        whole = 0 if assumptions.of(data).radix >= 1000 else 5
        return "", frame.round({name: digits.get(name, whole) for name in schema.COLUMNS})
    shown = data["ex"].isel(age=0).isel(dict.fromkeys(dims, slice(_ROWS // 2)))
    shown = shown.isel(dict.fromkeys(dims[2:], 0))
    caption = f"life expectancy at age {data['age'].values[0]}"
    if assumptions.end_of(data) is not None:
        caption += _after_last_age(data)
    if shown.size < data["ex"].size // data.sizes["age"]:
        caption += ", first populations"
    caption += "".join(f", {dim} {shown[dim].values}" for dim in dims[2:] if dim in shown.coords)
    return caption, pd.DataFrame(shown.rename("ex").round(2).to_pandas())


def as_text(kind: str, data: xr.Dataset) -> str:
    """Dimensions, assumptions, and one table's columns or many tables' life expectancy."""
    caption, frame = _body(data)
    body = [] if frame is None else [frame.to_string(max_rows=_ROWS)]
    return "\n".join([*_heading(kind, data), caption, *body])


def as_html(kind: str, data: xr.Dataset) -> str:
    """The same as HTML, with every label escaped."""
    caption, frame = _body(data)
    title, *lines = (html.escape(line) for line in [*_heading(kind, data), caption])
    body = "" if frame is None else frame.to_html(max_rows=_ROWS, escape=True)
    # The two classes keep a notebook from typesetting a $ in a label as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><strong>{title}</strong>'
        f"<p>{'<br>'.join(lines)}</p>{body}</div>"
    )
