"""The columns of a batch of life tables, each computed when first read."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mortalis.errors import DataError
from mortalis.kernel import within
from mortalis.kernel.arrays import (
    Array,
    divide,
    following,
    largest,
    read_only,
    sum_onward,
    widths,
    with_one_more,
)
from mortalis.kernel.identities import q_from_m, survivors
from mortalis.kernel.plain_inputs import plain_inputs

Owner = TypeVar("Owner")

COVARIATE = "covariate:"
AGAINST = "against:"
"""What the names of outside data begin with, among the arrays that fix a table."""

ENDING_RATE = 1e12
"""The rate at which those who reach the end of a partial table die there: in 30 microseconds."""

_REMEDIES = {
    "mx_by_cause": "rates by cause: use a CauseLifeTable",
    "deaths": "counts: build the table with from_counts",
    "exposure": "exposure: build the table with from_counts",
    "against": "another table to set this one against: give against=",
}


class MissingColumn(DataError):
    """A plugin read a column that the table does not have."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.name = name

    def __str__(self) -> str:
        if self.name == AGAINST + "mx_by_cause":
            return (
                "this needs the table in against= to have the same causes as the one measured: "
                "use a CauseLifeTable, and bring both to one list with group_causes"
            )
        if self.name.startswith(AGAINST):
            return (
                f"the table in against= lacks something: {MissingColumn(self.name[len(AGAINST) :])}"
            )
        if self.name.startswith(COVARIATE):
            name = self.name.removeprefix(COVARIATE)
            return f"this needs the covariate {name!r}: add it with add_covariate({name!r}, values)"
        return f"this needs {_REMEDIES[self.name]}"


class _Covariates(Mapping[str, Array]):
    """A table's covariates by name. Reading one that it lacks is an error that says so."""

    def __init__(self, table: Columns) -> None:
        self._table = table

    def __getitem__(self, name: str) -> Array:
        return self._table._stored(COVARIATE + name)

    def __contains__(self, name: object) -> bool:
        return name in self._table._covariate_names

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self._table._covariate_names else default

    def __iter__(self) -> Iterator[str]:
        return iter(self._table._covariate_names)

    def __len__(self) -> int:
        return len(self._table._covariate_names)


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

    In a partial table, the last interval starts at the age `end`. All who reach it end their
    lives there at once, of no cause and with no exposure, so its `mx` is huge and means nothing.

    Attributes
    ----------
    age, width : ndarray
        The start and the width of each interval.
    mx : ndarray
        The death rate.
    causes : tuple of str
        The names of the causes, if there are any.
    end : float or None
        The age at which a partial table ends.

    Examples
    --------
    >>> table = mt.Columns.from_rates([0.02, 0.02, 0.02], ages=[60, 61, 62])
    >>> table.ex.round(2).tolist()
    [50.0, 50.0, 50.0]
    """

    # Building a table sets these, to have the columns scaled and written straight to their place.
    _radix = 1.0
    _out: Mapping[str, Array] = MappingProxyType({})

    end: float | None = None
    _covariate_names: tuple[str, ...] = ()
    _prefix = ""  # of its columns' names in an error

    def __init__(
        self,
        age: ArrayLike,
        *,
        ax: Array,
        mx: Array | None = None,
        mx_by_cause: Array | None = None,
        causes: Sequence[str] = (),
        ends: bool = False,
        **others: Array | None,
    ) -> None:
        if mx is None:
            if mx_by_cause is None:
                raise DataError("give mx or mx_by_cause")
            mx = mx_by_cause.sum(axis=-2)
            if ends:
                mx[..., -1] = ENDING_RATE
        named = {"mx": mx, "ax": ax, "mx_by_cause": mx_by_cause, **others}
        self._given = _on_one_shape({k: v for k, v in named.items() if v is not None})
        self.age, self.width, self._n = _age_axis(np.asarray(age, dtype=float).tobytes())
        self.mx: Array = self._given["mx"]
        self._causes = tuple(causes)
        self.causes: tuple[str, ...] = () if mx_by_cause is None else self._causes
        if ends:
            self.end = float(self.age[-1])
        if others:
            covariates = [name for name in self._given if name.startswith(COVARIATE)]
            self._covariate_names = tuple(name.removeprefix(COVARIATE) for name in covariates)

    @classmethod
    def from_rates(
        cls,
        mx: ArrayLike,
        ages: ArrayLike,
        sex: ArrayLike | None = None,
        ax: ArrayLike | None = None,
        *,
        end: float | None = None,
    ) -> Columns:
        """Tables from plain death rates, quickly enough for the inside of an optimiser.

        Impossible values are errors. Doubtful ones are not warned of, as `LifeTable` would.

        Parameters
        ----------
        mx : array_like
            Death rates per person-year, with age on the last axis and any leading shape.
        ages : array_like
            The start of each interval, in order. The last is open, unless `end` is given.
        sex : {"female", "male", "total"} or array of them, optional
            Chooses the infant rules; an array broadcasts against the leading shape.
        ax : str, float or array_like, optional
            A rule or values, as in `LifeTable.from_rates`.
        end : float, optional
            The age at which the last interval closes. The columns gain one more age, for it.

        Returns
        -------
        Columns
            Which any metric's `compute` takes. A table with a missing rate is NaN.

        Examples
        --------
        >>> rates = np.array([[0.01], [0.02]]) * np.ones(3)
        >>> table = mt.Columns.from_rates(rates, ages=[60, 61, 62])
        >>> mt.metric("life_expectancy").compute(table).round(2).tolist()
        [100.0, 50.0]
        """
        age, rates, years_lived = plain_inputs(mx, ages, sex, ax, end)
        if end is None:
            return cls(age, mx=rates, ax=years_lived)
        return partial_columns(np.append(age, end), {"mx": rates, "ax": years_lived})

    def __repr__(self) -> str:
        return f"Columns(shape={self.mx.shape}, causes={len(self.causes)})"

    def _like(self, given: Mapping[str, Any], age: Array | None = None) -> Columns:
        """Tables with these arrays, and otherwise like this one."""
        age = self.age if age is None else age
        table = Columns(age, causes=self._causes, ends=self.end is not None, **given)
        table._covariate_names, table._prefix = self._covariate_names, self._prefix
        return table

    def __getitem__(self, populations: Any) -> Columns:
        """Some of the tables: the index applies to the leading axes."""
        return self._like({name: values[populations] for name, values in self._given.items()})

    def from_age(self, age: float) -> Columns:
        """Start the tables at a later age.

        Parameters
        ----------
        age : float
            The start of an interval.

        Returns
        -------
        Columns
            Of those who reach it, so `lx` starts at 1 again.

        Examples
        --------
        >>> mt.Columns.from_rates([0.1, 0.2, 0.5], ages=[60, 61, 62]).from_age(62).ex.tolist()
        [2.0]
        """
        start = int(np.searchsorted(self.age, age))
        if start == len(self.age) or self.age[start] != age:
            raise DataError(f"no interval starts at age {age:g}")
        if not start:
            return self
        later = {name: values[..., start:] for name, values in self._given.items()}
        return self._like(later, self.age[start:])

    def _stored(self, name: str) -> Array:
        if name not in self._given:
            raise MissingColumn(self._prefix + name)
        return self._given[name]

    if not TYPE_CHECKING:  # or a type checker would accept any misspelt column

        def __getattr__(self, name: str) -> Array:
            # So a method can read whatever `Metric.inputs` names, a covariate like any column.
            if name.startswith(COVARIATE):
                return self._stored(name)
            raise AttributeError(f"'Columns' object has no attribute {name!r}")

    @property
    def covariates(self) -> Mapping[str, Array]:
        """What `add_covariate` gave the tables, by name, each shaped like `mx`."""
        return _Covariates(self)

    @property
    def against(self) -> Columns:
        """The tables given as `against=`, on the same ages and with the same shape."""
        if "_against" not in vars(self):
            names = [name for name in self._given if name.startswith(AGAINST)]
            if not names:
                raise MissingColumn("against")
            given: dict[str, Any] = {n.removeprefix(AGAINST): self._given[n] for n in names}
            self._against = Columns(
                self.age, causes=self._causes, ends=self.end is not None, **given
            )
            self._against._prefix = AGAINST
        return self._against

    def replace(self, **columns: Array) -> Columns:
        """Give the tables other inputs. What depends on them follows.

        Causes keep their shares of a new `mx`, and deaths become `mx` × `exposure`.

        Parameters
        ----------
        **columns : ndarray
            `mx`, `ax`, `mx_by_cause`, `exposure`, or a covariate by its name in `Metric.inputs`.

        Returns
        -------
        Columns

        Examples
        --------
        >>> table = mt.Columns.from_rates([0.02, 0.02], ages=[60, 61])
        >>> table.replace(mx=2 * table.mx).ex.round(1).tolist()
        [25.0, 25.0]
        """
        kept = dict(self._given)
        if columns.keys() & {"mx", "mx_by_cause", "exposure"}:
            kept.pop("deaths", None)
        if "mx_by_cause" in columns:
            del kept["mx"]
        elif "mx" in columns and "mx_by_cause" in kept:
            kept["mx_by_cause"] = self.cause_shares * columns["mx"][..., None, :]
        return self._like(kept | columns)

    def only(self, *names: str) -> Columns:
        """Drop the causes, counts and covariates, which makes `replace` cheaper. `against` stays.

        Parameters
        ----------
        *names : str
            Those to keep.

        Returns
        -------
        Columns

        Examples
        --------
        >>> table = mt.Columns([0, 1], ax=np.full(2, 0.5), mx_by_cause=np.full((3, 2), 0.25))
        >>> table.only().mx.tolist()
        [0.75, 0.75]
        """
        fixed = [name for name in self._given if name.startswith(AGAINST)]
        return self._like({name: self._stored(name) for name in ("mx", "ax", *names, *fixed)})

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
        return qx if largest(qx) <= 1 else np.minimum(qx, 1, out=qx)

    @column
    def px(self) -> Array:
        """Probability of surviving the interval."""
        return np.asarray(np.subtract(1, self.qx, out=self._out.get("px")))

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
        years: Array = np.multiply(self._given["ax"], self.qx, out=self._out.get("years"))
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

    def excess_qx(self, other: Columns) -> Array:
        """Give Gupta's γ: the probability of dying of the mortality that `other` does not share.

        It is (q − q′)·(1 − q′/2)/(1 − q′), with ′ for `other`. Where q′ is 1, as in the open
        interval, it is (m − m′)·L/l.

        Parameters
        ----------
        other : Columns
            On the same ages.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> table = mt.Columns.from_rates([0.02, 0.2], ages=[60, 61])
        >>> table.excess_qx(table.replace(mx=table.mx / 2)).round(3).tolist()
        [0.01, 0.5]
        """
        by_rates = (self.mx - other.mx) * self._years_each
        return divide((self.qx - other.qx) * (1 - other.qx / 2), other.px, by_rates)

    def Lx_until(self, until: float) -> Array:
        """Give the years lived in each interval before an age.

        Parameters
        ----------
        until : float
            It may fall inside an interval.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> table = mt.Columns.from_rates([0.0, 0.0, 0.1], ages=[60, 65, 70])
        >>> table.Lx_until(67).tolist()
        [5.0, 2.0, 0.0]
        """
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


@lru_cache(maxsize=64)
def _age_axis(packed_ages: bytes) -> tuple[Array, Array, Array]:
    """The ages, their widths, and those with 0 for the open one; shared by all tables on them."""
    age = np.frombuffer(packed_ages)
    # With 0 for the open width, one formula serves whole rows, which NumPy runs fastest.
    return age, read_only(widths(age)), read_only(np.diff(age, append=age[-1]))


def _on_one_shape(given: Mapping[str, Array]) -> dict[str, Array]:
    """Read-only views of the arrays, all with the same leading axes."""
    if len(given) == 2 and given["mx"].shape == given["ax"].shape:  # the commonest case, quickly
        return {"mx": read_only(given["mx"]), "ax": read_only(given["ax"])}
    shapes = {values.shape for name, values in given.items() if not name.endswith("_by_cause")}
    shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
    views = {}
    for name, values in given.items():
        own = (*shape[:-1], *values.shape[-2:]) if name.endswith("_by_cause") else shape
        views[name] = read_only(values) if values.shape == own else np.broadcast_to(values, own)
    return views


def partial_columns(
    edges: Array, given: Mapping[str, Array], causes: Sequence[str] = ()
) -> Columns:
    """The tables that end at the last of `edges`, from arrays for the intervals before it."""
    padded: dict[str, Any] = {}
    for name, values in given.items():
        own_name = name.removeprefix(AGAINST)
        at_end: Array | float = {"mx": ENDING_RATE, "ax": 1 / ENDING_RATE}.get(own_name, 0.0)
        if own_name.startswith(COVARIATE):
            at_end = values[..., -1:]
        padded[name] = with_one_more(values, at_end)
    return Columns(edges, causes=causes, ends=True, **padded)


def _onward_from_each_age(years_each: Array, p: Array) -> Array:
    """e = L/l + p·e⁺, which needs no survivors."""
    ex = years_each.copy()
    for i in range(ex.shape[-1] - 2, -1, -1):
        ex[..., i] += p[..., i] * ex[..., i + 1]
    return ex
