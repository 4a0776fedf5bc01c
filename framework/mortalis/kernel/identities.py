"""What m, a and q of a closed interval of width n say about one another."""

import numpy as np

from mortalis.kernel.arrays import Array, accumulate, divide


def q_from_m(m: Array, a: Array, n: Array, out: Array | None = None) -> Array:
    """q = n·m / (1 + (n − a)·m), with no temporary arrays; `a` has the full shape."""
    q: Array = np.subtract(n, a, out=out)
    q *= m
    q += 1
    np.divide(m, q, out=q)
    q *= n
    return q


def m_from_q(q: Array, a: Array, n: Array) -> Array:
    """m = q / (n − (n − a)·q)"""
    return np.asarray(q / (n - (n - a) * q))


def constant_hazard_a(m: Array, n: Array | float) -> Array:
    """c(m) = 1/m − n/(e^(nm) − 1): the a of a hazard that is constant in the interval."""
    h = n * m
    # The two terms cancel when h is small, so a series takes over there.
    series = 0.5 - h / 12 * (1 - h * h / 60 * (1 - h * h / 42))
    with np.errstate(over="ignore"):
        exact = divide(1, h) - divide(1, np.expm1(h))
    return np.asarray(n * np.where(np.abs(h) < 0.05, series, exact))


def survivors(p: Array, radix: float = 1.0, out: Array | None = None) -> Array:
    """l, from `radix` at the first age. The last p is not read."""
    lx = np.empty(p.shape) if out is None else out
    lx[..., 0] = 1
    accumulate(np.multiply, p[..., :-1], lx[..., 1:])
    if radix != 1:
        lx *= radix
    return lx
