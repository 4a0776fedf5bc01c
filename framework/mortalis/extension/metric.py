"""The base class of metrics."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, final

import numpy as np

from mortalis.extension.plugin import Plugin
from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import Columns, MissingColumn
from mortalis.kernel.derivative import differentiate


class Metric(Plugin):
    """One number for each life table. A subclass needs only `name` and `compute`.

    Make it a frozen attrs class: its fields are its options, and the first line of its docstring
    is its summary. It then has every population at once, conditional and partial ages,
    decompositions, standard errors and dask.

    Attributes
    ----------
    name : str
        What users call it.
    reference : str
        Where the literature describes it.
    units : str
        Stamped on the results.
    smooth : bool
        Whether it has a continuous derivative in the rates, as a standard error needs.
    observed : bool
        Whether `mx` must be deaths over exposure, which it is not in a table that was abridged.
    observed_against : bool
        Whether `observed` holds for `against` too; not if its life expectancy is what counts.
    depends_on_size : bool
        Whether it changes when deaths and exposure are all multiplied alike, as a count does.
    undefined : str
        When `compute` may return NaN, in words for the warning that then follows.
    group_parts : tuple of str
        Names of what `between_within` returns, besides `total`.

    Examples
    --------
    >>> import attrs
    >>> @attrs.frozen
    ... class EarlyDeaths(mt.Metric):
    ...     "Share of deaths before a given age."
    ...     name = "early_deaths"
    ...     before: float = 65
    ...
    ...     def compute(self, table):
    ...         return (table.dx * (table.age < self.before)).sum(axis=-1)
    >>> mt.datasets.hungary_1966().measure(EarlyDeaths()).values.round(2).tolist()
    [0.2, 0.31]
    """

    units: ClassVar[str] = ""
    smooth: ClassVar[bool] = True
    observed: ClassVar[bool] = False
    observed_against: ClassVar[bool] = True
    depends_on_size: ClassVar[bool] = False
    undefined: ClassVar[str] = ""
    group_parts: ClassVar[tuple[str, ...]] = ("between", "within")

    @abstractmethod
    def compute(self, table: Columns) -> Array:
        """The measure of each table.

        Parameters
        ----------
        table : Columns
            Many tables, with age on the last axis and `lx` starting at 1.

        Returns
        -------
        ndarray
            The shape of `table.mx` without its last axis.

        Examples
        --------
        >>> table = mt.Columns.from_rates([0.1, 0.2], ages=[80, 90])
        >>> round(float(mt.metric("life_expectancy").compute(table)), 2)
        8.16
        """

    def derivative(self, table: Columns) -> Array | None:
        """Optional: d measure / d mx by age, with `ax` fixed in the closed intervals.

        Parameters
        ----------
        table : Columns

        Returns
        -------
        ndarray or None
            Shaped like `mx`. With None, mortalis takes central differences.

        Examples
        --------
        >>> table = mt.Columns.from_rates([0.1, 0.2], ages=[80, 90])
        >>> mt.metric("life_expectancy").derivative(table).round(1).tolist()
        [-43.2, -9.2]
        """
        return None

    def ax_derivative(self, table: Columns) -> Array | None:
        """Optional: d measure / d ax by age, with `mx` fixed; 0 in the open interval.

        Parameters
        ----------
        table : Columns

        Returns
        -------
        ndarray or None
            Shaped like `mx`. With None, mortalis takes central differences.

        Examples
        --------
        >>> table = mt.Columns.from_rates([0.1, 0.2], ages=[80, 90])
        >>> mt.metric("life_expectancy").ax_derivative(table).round(2).tolist()
        [0.2, 0.0]
        """
        return None

    def cautions(self, table: Columns) -> Mapping[str, Array]:
        """Optional: warnings about the tables whose measure may not be right.

        Parameters
        ----------
        table : Columns

        Returns
        -------
        mapping
            From "problem: advice" to a mask of the tables, shaped like the result of `compute`.

        Examples
        --------
        >>> table = mt.Columns.from_rates([0.1, 0.2], ages=[80, 90])
        >>> cautions = mt.metric("gini").cautions(table)
        >>> bool(any(cautions.values()))  # over a third of these people reach the open interval
        True
        """
        return {}

    def limits(self, table: Columns, level: float) -> tuple[Array, Array] | None:
        """Optional: the confidence limits that `LifeTable.interval` is to give.

        Parameters
        ----------
        table : Columns
            With `deaths` and `exposure`.
        level : float
            Such as 0.95.

        Returns
        -------
        (lower, upper) or None
            Each shaped like the result of `compute`. With None, the limits come from draws.

        Examples
        --------
        >>> town = mt.LifeTable.from_counts([20], [1000], ages=[0])
        >>> limits = town.interval("standardised_rate", standard={0: 1})  # Dobson's own
        >>> round(float(limits["lower"]), 4), round(float(limits["upper"]), 4)
        (0.0122, 0.0309)
        """
        return None

    def least_deaths(self, table: Columns) -> float:
        """Optional: the deaths below which noise biases the measure too much for draws to show.

        A measure that picks the highest or the shortest of many noisy candidates needs many.
        Measuring draws with fewer, or asking for their `interval`, gives a warning.

        Parameters
        ----------
        table : Columns
            The tables, whose ages may matter.

        Returns
        -------
        float
            By default 0.

        Examples
        --------
        >>> table = mt.Columns.from_rates([0.02, 0.02, 0.02], ages=[60, 61, 62])
        >>> mt.metric("life_expectancy").least_deaths(table)
        0.0
        """
        return 0.0

    def between_within(self, groups: Columns, weights: Array) -> Mapping[str, Array]:
        """Optional: the measure of some groups as one cohort, and its parts.

        Parameters
        ----------
        groups : Columns
            With the groups on the axis before age.
        weights : ndarray
            With the groups on the last axis, where they sum to 1.

        Returns
        -------
        mapping
            The `total`, and the `group_parts` that add up to it.

        Examples
        --------
        >>> groups = mt.Columns.from_rates([[0.1], [0.2]], ages=[80])
        >>> parts = mt.metric("variance").between_within(groups, np.array([0.5, 0.5]))
        >>> round(float(parts["between"]), 2)
        6.25
        """
        raise NotImplementedError

    @final
    def inputs(self, table: Columns) -> tuple[str, ...]:
        """The columns that fix this measure, for a method that has to move them all.

        Parameters
        ----------
        table : Columns

        Returns
        -------
        tuple of str
            `mx` or `mx_by_cause`, `ax`, and any others that it reads: `exposure`, and "covariate:"
            with a covariate's name. `getattr`, `replace`, `only` and `gradient` take each.

        Examples
        --------
        >>> table = mt.Columns.from_rates([0.1, 0.2], ages=[80, 90])
        >>> mt.metric("gini").inputs(table)
        ('mx', 'ax')
        """
        one = table[(slice(1),) * (table.mx.ndim - 1)]
        extra = self._columns_read(one)
        while True:
            narrowed = one.only(*extra)
            try:
                self.compute(narrowed)
            except MissingColumn as missing:
                needed = "exposure" if missing.name == "deaths" else missing.name
                if needed in extra or missing.name.startswith("against"):
                    raise
                extra.append(needed)
            else:
                return ("ax", *extra) if "mx_by_cause" in extra else ("mx", "ax", *extra)

    def _columns_read(self, table: Columns) -> list[str]:
        """The counts and causes that `compute` uses if it has them, though it may do without."""
        if not (table.causes or "exposure" in table._given):
            return []
        self.compute(table)
        cached = vars(table)
        read = ["mx_by_cause"] if "mx_by_cause" in cached else []
        if "exposure" in table._given and cached.keys() & {"deaths", "exposure"}:
            read.append("exposure")
        return read

    @final
    def gradient(self, table: Columns, column: str = "mx", where: Array | None = None) -> Array:
        """d measure / d column: the declared derivative if there is one, else a numerical one.

        Parameters
        ----------
        table : Columns
        column : str
            One of `inputs`.
        where : ndarray of bool, optional
            The cells that are needed; the others may come back as 0.

        Returns
        -------
        ndarray
            Shaped like the column.

        Examples
        --------
        >>> table = mt.Columns.from_rates([0.1, 0.2], ages=[80, 90])
        >>> mt.metric("life_expectancy", until=90).gradient(table).round(1).tolist()
        [-23.3, 0.0]
        """
        declared = {"mx": self.derivative, "ax": self.ax_derivative}.get(column)
        slope = declared(table) if declared else None
        if slope is not None:
            return np.asarray(slope)
        return differentiate(self.compute, table.only(*self.inputs(table), column), column, where)
