"""The columns of a batch of life tables, each computed when first read."""

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mortalis.errors import DataError
from mortalis.kernel import within
from mortalis.kernel.arrays import Array, divide, following, read_only, sum_onward, widths
from mortalis.kernel.identities import q_from_m, survivors

Owner = TypeVar("Owner")

_REMEDIES = {
    "mx_by_cause": "rates by cause: use a CauseLifeTable",
    "deaths": "counts: build the table with from_counts",
    "exposure": "exposure: build the table with from_counts",
}


class MissingColumn(DataError):
    """A plugin read a column that the table does not have."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.name = name

    def __str__(self) -> str:
        return f"this needs {_REMEDIES[self.name]}"


class column(Generic[Owner]):
    """A cached, read-only array. (Python 3.11's cached_property locks out other threads.)"""

    def __init__(self, formula: Callable[[Owner], Array]) -> None:
        self.formula, self.__doc__ = formula, formula.__doc__

    def __get__(self, table: Owner, owner: type[Owner]) -> Array:
        if table is None:
            return self  # type: ignore[return-value]
        values = table.__dict__[self.formula.__name__] = read_only(self.formula(table))
        return values


class Columns:
    """Life tables as plain read-only arrays: age last, any leading shape, `lx` starting at 1.

    A table is fixed by `mx` and `ax`. The last interval is open: its `width` is infinite and its
    `ax` is always 1/`mx`. Columns by cause have the cause on the axis before age. Reading one of
    them, or `deaths` or `exposure`, from a table that lacks it raises a `DataError`.
    """

    # Building a table sets these, to have the columns scaled and written straight to their place.
    _radix = 1.0
    _out: Mapping[str, Array] = MappingProxyType({})

    def __init__(
        self,
        age: ArrayLike,
        *,
        ax: Array,
        mx: Array | None = None,
        mx_by_cause: Array | None = None,
        causes: Sequence[str] = (),
        deaths: Array | None = None,
        exposure: Array | None = None,
    ) -> None:
        if mx is None:
            if mx_by_cause is None:
                raise DataError("give mx or mx_by_cause")
            mx = mx_by_cause.sum(axis=-2)
        given = {"mx": mx, "ax": ax, "deaths": deaths, "exposure": exposure}
        shape = np.broadcast(*(v for v in given.values() if v is not None)).shape
        self._given = {k: _spread(v, shape) for k, v in given.items() if v is not None}
        if mx_by_cause is not None:
            by_cause = (*shape[:-1], *mx_by_cause.shape[-2:])
            self._given["mx_by_cause"] = _spread(mx_by_cause, by_cause)
        self.age: Array = read_only(np.asarray(age, dtype=float))
        self.width: Array = read_only(widths(self.age))
        self.mx: Array = self._given["mx"]
        self.causes: tuple[str, ...] = () if mx_by_cause is None else tuple(causes)
        # With 0 for the open width, one formula serves whole rows, which NumPy runs fastest.
        self._n = np.append(self.width[:-1], 0)

    def __repr__(self) -> str:
        return f"Columns(shape={self.mx.shape}, causes={len(self.causes)})"

    def __getitem__(self, populations: Any) -> "Columns":
        """Some of the tables: the index applies to the leading axes."""
        chosen = {name: values[populations] for name, values in self._given.items()}
        return Columns(self.age, causes=self.causes, **chosen)

    def from_age(self, age: float) -> "Columns":
        """The tables of those who reach the interval starting at `age`."""
        start = int(np.searchsorted(self.age, age))
        if start == len(self.age) or self.age[start] != age:
            raise DataError(f"no interval starts at age {age:g}")
        later = {name: values[..., start:] for name, values in self._given.items()}
        return Columns(self.age[start:], causes=self.causes, **later) if start else self

    def _stored(self, name: str) -> Array:
        if name not in self._given:
            raise MissingColumn(name)
        return self._given[name]

    def replace(self, **columns: Array) -> "Columns":
        """The tables with another `mx`, `ax`, `mx_by_cause` or `exposure`.

        What depends on them follows: causes keep their shares of a new `mx`, and deaths become
        `mx` × `exposure`.
        """
        kept = dict(self._given)
        if columns.keys() - {"ax"}:
            kept.pop("deaths", None)
        if "mx_by_cause" in columns:
            del kept["mx"]
        elif "mx" in columns and "mx_by_cause" in kept:
            kept["mx_by_cause"] = self.cause_shares * columns["mx"][..., None, :]
        return Columns(self.age, causes=self.causes, **kept | columns)

    def only(self, *names: str) -> "Columns":
        """The tables without causes or counts, other than those named; cheaper to `replace` in."""
        kept = {name: self._stored(name) for name in ("mx", "ax", *names)}
        return Columns(self.age, causes=self.causes, **kept)

    @column
    def ax(self) -> Array:
        """Years lived in the interval by those who die in it."""
        ax = self._given["ax"].astype(float, order="C")
        ax[..., -1] = 1 / self.mx[..., -1]
        return ax

    @column
    def qx(self) -> Array:
        """Probability of dying in the interval."""
        with np.errstate(divide="ignore", invalid="ignore"):  # in the open interval
            qx = q_from_m(self.mx, self._given["ax"], self._n, self._out.get("qx"))
        qx[..., -1] = 1
        return qx if qx.max(initial=0) <= 1 else np.minimum(qx, 1, out=qx)

    @column
    def px(self) -> Array:
        """Probability of surviving the interval."""
        return 1 - self.qx

    @column
    def lx(self) -> Array:
        """Survivors at the start of the interval."""
        return survivors(self.px, self._radix, self._out.get("lx"))

    @column
    def dx(self) -> Array:
        """Deaths in the interval."""
        return np.asarray(np.multiply(self.lx, self.qx, out=self._out.get("dx")))

    @column
    def _years_each(self) -> Array:
        """L/l = n·p + a·q"""
        years: Array = self._given["ax"] * self.qx
        years += self._n * self.px
        years[..., -1] = 1 / self.mx[..., -1]
        return years

    @column
    def Lx(self) -> Array:
        """Years lived in the interval."""
        return np.asarray(np.multiply(self.lx, self._years_each, out=self._out.get("Lx")))

    @column
    def Tx(self) -> Array:
        """Years lived from the start of the interval on."""
        return sum_onward(self.Lx, self._out.get("Tx"))

    @column
    def ex(self) -> Array:
        """Life expectancy; at an age that nobody reaches, that of someone who did."""
        with np.errstate(invalid="ignore"):
            ex: Array = np.divide(self.Tx, self.lx, out=self._out.get("ex"))
        extinct = self.lx[..., -1] < 1e-250
        if extinct.any():
            ex[extinct] = _onward_from_each_age(self._years_each[extinct], self.px[extinct])
        return ex

    @column
    def ex_at_death(self) -> Array:
        """ē = e + (a/n)·(e⁺ − e): life expectancy at age x + a, and e in the open interval."""
        return np.asarray(self.ex + self.ax / self.width * (following(self.ex) - self.ex))

    @column
    def exposure(self) -> Array:
        """Person-years observed."""
        return self._stored("exposure")

    @column
    def deaths(self) -> Array:
        """Deaths observed or, where only exposure is known, expected."""
        if "deaths" not in self._given and "exposure" in self._given:
            return np.asarray(self.mx * self.exposure)
        return self._stored("deaths")

    @column
    def mx_by_cause(self) -> Array:
        """Death rate from each cause."""
        return self._stored("mx_by_cause")

    @column
    def cause_shares(self) -> Array:
        """m_i/m; equal shares where there are no deaths."""
        rates = self.mx_by_cause
        return divide(rates, self.mx[..., None, :], 1 / rates.shape[-2])

    @column
    def dx_by_cause(self) -> Array:
        """d_i = d·m_i/m"""
        return np.asarray(self.dx[..., None, :] * self.cause_shares)

    @column
    def lx_by_cause(self) -> Array:
        """Survivors who will die of each cause."""
        return sum_onward(self.dx_by_cause)

    @column
    def Lx_by_cause(self) -> Array:
        """L_i = n·l_i⁺ + a·d_i"""
        through = self._n * following(self.lx_by_cause)
        return np.asarray(through + self.ax[..., None, :] * self.dx_by_cause)

    @column
    def Tx_by_cause(self) -> Array:
        """Years still to be lived by those who will die of each cause."""
        return sum_onward(self.Lx_by_cause)

    @column
    def ex_by_cause(self) -> Array:
        """e_i = T_i/l_i; NaN where nobody is left to die of the cause."""
        return divide(self.Tx_by_cause, self.lx_by_cause, np.nan)

    def excess_qx(self, other: "Columns") -> Array:
        """Gupta's γ: the probability of dying of the mortality that `other` does not share.

        (q − q′)·(1 − q′/2)/(1 − q′); where q′ is 1, as in the open interval, (m − m′)·L/l.
        """
        by_rates = (self.mx - other.mx) * self._years_each
        return divide((self.qx - other.qx) * (1 - other.qx / 2), other.px, by_rates)

    def Lx_until(self, until: float) -> Array:
        """Years lived in each interval before the age `until`, which may fall inside one."""
        # A missing table stays missing, at the ages past `until` too.
        counted = (self.age + self.width <= until) | np.isnan(self.Lx)
        years = np.where(counted, self.Lx, 0)
        for i in np.flatnonzero((self.age < until) & (until < self.age + self.width)):
            span, n = until - self.age[i], self.width[i]
            if n == np.inf:
                years[..., i] = self.Lx[..., i] * -np.expm1(-self.mx[..., i] * span)
            else:
                lost = n * within.time_dead(span / n, within.decay(self.ax[..., i] / n))
                years[..., i] = self.lx[..., i] * span - self.dx[..., i] * lost
        return years


def _spread(values: Array, shape: tuple[int, ...]) -> Array:
    return read_only(values) if values.shape == shape else np.broadcast_to(values, shape)


def _onward_from_each_age(years_each: Array, p: Array) -> Array:
    """e = L/l + p·e⁺, which needs no survivors."""
    ex = years_each.copy()
    for i in range(ex.shape[-1] - 2, -1, -1):
        ex[..., i] += p[..., i] * ex[..., i + 1]
    return ex
