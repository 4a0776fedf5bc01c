"""The methods against the R packages' values, the papers' figures and their formulas."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mortalis as mt
import plain

PAIRS = [("male", 1943, 1983), ("female", 1978, 1983)]


@pytest.fixture(params=PAIRS, ids=lambda pair: pair[0])
def pair(request, denmark):
    sex, *years = request.param
    return [denmark.sel(sex=sex, year=year) for year in years]


def rows_of(frame, pair):
    return frame[frame["sex"] == pair[0].data["sex"].item()]


def next_age(values):
    return values.shift(age=-1, fill_value=0)


@pytest.mark.parametrize(
    ("column", "method", "measure", "tolerance"),
    [
        *(
            (name, name, "life_expectancy", 2e-10)
            for name in ("arriaga", "andreev", "chandrasekaran", "lopez_ruzicka", "stepwise")
        ),
        ("andreev", "pressat", "life_expectancy", 2e-10),
        ("horiuchi", "horiuchi", "life_expectancy", 6e-5),
        ("horiuchi_e_dagger", "horiuchi", "e_dagger", 2e-4),
        ("stepwise_standard_deviation", "stepwise", "standard_deviation", 2e-10),
    ],
)
def test_by_age(reference, pair, column, method, measure, tolerance):
    result = mt.decompose(*pair, method, measure)
    theirs = rows_of(reference("decomposition_by_age"), pair)[column]
    assert_allclose(result.by("age"), theirs, rtol=0, atol=tolerance)
    assert abs(result.residual) < 1e-9


@pytest.mark.parametrize(
    ("method", "split", "first_age", "tolerance"),
    [
        ("arriaga", "stable", 1, 5e-12),
        ("arriaga", "stable", 0, 7e-4),
        ("arriaga", "proportional", 0, 4e-11),
        ("horiuchi", "stable", 1, 2e-6),
        ("horiuchi", "stable", 0, 5e-4),
    ],
)
def test_by_cause(reference, pair, method, split, first_age, tolerance):
    theirs = rows_of(reference("decomposition_by_cause"), pair).set_index(["age", "cause"])[method]
    ours = mt.decompose(*pair, method, split=split).contribution.to_series()
    assert len(ours) == len(theirs)
    assert (ours - theirs).abs().sort_index().loc[first_age:].max(skipna=False) < tolerance


@pytest.mark.parametrize(
    ("method", "bound"), [("pollard", 0.01), ("gupta", 0.002), ("vaupel_canudas_romo", 0.02)]
)
def test_approximate_methods_stay_within_their_bounds(pair, method, bound):
    result = mt.decompose(*pair, method)
    assert 0 < abs(result.residual / result.difference) < bound
    assert result.residual == pytest.approx(result.difference - result.contribution.sum())


def test_formulas_at_each_age(pair):
    tables = [table.all_causes() for table in pair]
    one, two = (table.data.reset_coords(drop=True) for table in tables)
    l1, l2, e1, e2 = one.lx / 1e5, two.lx / 1e5, one.ex, two.ex
    dp, dm = one.qx - two.qx, two.mx - one.mx

    def parts(method, **options):
        return mt.decompose(*tables, method, **options).components

    arriaga = parts("arriaga")
    assert_allclose(arriaga["direct"], l1 * (two.Lx / two.lx - one.Lx / one.lx), atol=1e-14)
    assert_allclose(arriaga["indirect"], l1 * dp * next_age(e1))
    assert_allclose(arriaga["interaction"], l1 * dp * next_age(e2 - e1))
    assert_allclose(parts("lopez_ruzicka")["exclusive"], arriaga["direct"] + arriaga["indirect"])
    assert_allclose(parts("chandrasekaran")["interaction"], (l1 - l2) / 2 * dp * next_age(e2 - e1))
    gain = (l1 + l2) / 2 * (e2 - e1)
    symmetric = parts("arriaga", symmetric=True).to_dataarray().sum("variable")
    for found in (parts("andreev")["total"], symmetric):
        assert_allclose(found, gain - next_age(gain), atol=1e-12)

    weight = (l1 * e2 + l2 * e1) / 2
    pollard = -dm * (weight + next_age(weight)) / 2
    pollard[-1] = (-dm * (two.Tx / one.mx + one.Tx / two.mx) / 2e5)[-1]
    assert_allclose(parts("pollard")["total"], pollard)

    gamma = (dp * (1 - two.qx / 2))[:-1] / (1 - two.qx[:-1])
    reading = [*(l1 * gamma * (e2 + next_age(e2)) / 2).values, (l1 * (e2 - e1))[-1]]
    assert_allclose(2 * parts("gupta")["forward"], reading)
    decrements = mt.double_decrement(*pair)
    assert_allclose(decrements["excess"][:-1], one.lx * gamma)
    assert_allclose(decrements["excess"] + decrements["common"], one.dx)
    assert ((decrements["excess"] < 0) == (dm > 0)).all()


def test_stepwise_directions_against_a_plain_loop(hungary):
    first, second = hungary.sel(sex="male"), hungary.sel(sex="female")
    ages = plain.ABRIDGED

    def e0(replaced):
        mx, ax = (np.where(replaced, second.data[name], first.data[name]) for name in ("mx", "ax"))
        return plain.life_table(ages, mx, ax)["ex"][0]

    up = np.diff([e0(np.arange(19) < k) for k in range(20)])
    down = -np.diff([e0(np.arange(19) >= k) for k in range(20)])
    for direction, expected in {"up": up, "down": down, "both": (up + down) / 2}.items():
        result = mt.decompose(first, second, "stepwise", direction=direction, symmetric=False)
        assert_allclose(result.contribution, expected, atol=1e-12)
        result = mt.decompose(first, second, "stepwise", direction=direction)
        assert_allclose(result.contribution, (up + down) / 2, atol=1e-12)


def test_horiuchi_against_many_small_steps(hungary):
    first, second = hungary.sel(sex="male"), hungary.sel(sex="female")
    start, end = (np.stack([table.mx, table.ax]) for table in (first, second))
    expected, steps = np.zeros(19), 40
    for t in (np.arange(steps) + 0.5) / steps:
        for age in range(19):
            half = (end - start) * (np.arange(19) == age) / (2 * steps)
            ends = (start + t * (end - start) + sign * half for sign in (-1, 1))
            expected[age] += np.diff([plain.life_table(plain.ABRIDGED, *e)["ex"][0] for e in ends])[
                0
            ]
    assert_allclose(mt.decompose(first, second).contribution, expected, atol=2e-6)


def test_vaupel_summary_when_each_cause_falls_at_its_own_pace(denmark):
    first = denmark.sel(sex="female", year=1973)
    pace = xr.DataArray(np.linspace(-0.1, 0.3, 15), {"cause": first.data["cause"]})
    later = (first.mx_by_cause * np.exp(-pace)).assign_coords(year=1983)
    second = mt.CauseLifeTable.from_rates(later)
    result = mt.decompose(first, second, "vaupel_canudas_romo").per_year()
    summary = result.summary
    assert_allclose(summary["pace"], pace / 10, atol=1e-15)
    assert_allclose(summary["covariance"], 0, atol=1e-14)
    assert_allclose(result.components["covariance"], 0, atol=1e-14)
    mean = mt.CauseLifeTable.from_rates((first.mx_by_cause + later) / 2)
    assert_allclose(summary["share"], mean.lx_by_cause.sel(age=0) / 1e5, rtol=1e-4)
    lost = (summary["years_lost"] * summary["share"]).sum()
    assert lost == pytest.approx(mean.measure("e_dagger").item(), rel=1e-4)


def test_vaupel_summary_adds_up_as_in_the_paper(denmark):
    result = denmark.decompose("year", method="vaupel_canudas_romo").per_year()
    s = result.summary
    xr.testing.assert_allclose(s.contribution, result.by("cause"))
    xr.testing.assert_allclose((s.progress + s.covariance) * s.share, s.contribution)
    xr.testing.assert_allclose(s.progress * s.share, result.components["progress"].sum("age"))


# Valkovics' Table 6 (mean age and % of deaths, male then female) and Table 7 (female − male).
VALKOVICS = {
    "infectious": (63.495, 3.266, 63.141, 1.409, -1.185),
    "neoplasms": (68.272, 19.323, 68.497, 16.857, -1.646),
    "circulatory": (74.375, 35.325, 78.388, 41.018, 5.881),
    "cerebrovascular": (75.658, 14.987, 77.731, 19.131, 3.532),
    "respiratory": (65.450, 4.933, 68.190, 3.664, -0.730),
    "digestive": (63.034, 2.918, 68.182, 3.050, 0.240),
    "liver": (64.535, 1.036, 69.371, 0.608, -0.247),
    "congenital": (1.051, 0.739, 1.062, 0.738, 0.001),
    "perinatal": (0.145, 2.781, 0.132, 2.171, -0.001),
    "injury": (52.674, 7.452, 67.650, 4.735, -0.720),
    "other": (68.733, 7.241, 69.565, 6.619, -0.371),
}
FIGURES = np.array(list(VALKOVICS.values()))


def table_with(mean_ages, shares):
    """A table in which each cause's victims die at two ages, 0.1 or 90, to the given mean."""
    late = shares * (mean_ages - 0.1) / 89.9
    lived = np.array([0.1 * (shares - late).sum() + late.sum(), 89 * late.sum()])
    rates = np.stack([shares - late, late], axis=-1) / lived
    mx = xr.DataArray(rates, {"cause": list(VALKOVICS), "age": [0, 1]})
    return mt.CauseLifeTable.from_rates(mx, ax=0.1)


def test_valkovics_table_7_from_table_6():
    e1, f1, e2, f2, expected = FIGURES.T
    male, female = table_with(e1, f1), table_with(e2, f2)
    assert_allclose(mt.decompose(male, female, "valkovics").by("cause"), expected, atol=0.002)
    f1, f2 = f1 / f1.sum(), f2 / f2.sum()
    for standard, e, f in [
        ("mean", (e1 + e2) / 2, (f1 + f2) / 2),
        ("first", e1, f2),
        ("second", e2, f1),
    ]:
        parts = mt.decompose(male, female, "valkovics", standard=standard).components
        assert_allclose(parts["structure"], (f2 - f1) * e)
        assert_allclose(parts["level"], (e2 - e1) * f)


def test_valkovics_table_7_as_a_weighted_mean():
    coords = {"cause": list(VALKOVICS), "sex": ["male", "female"]}
    ages, shares = (xr.DataArray(FIGURES[:, columns], coords) for columns in ([0, 2], [1, 3]))
    result = mt.decompose_average(ages, shares, "cause", "sex", ("male", "female"))
    assert_allclose(result.contribution, FIGURES[:, 4], atol=0.002)


def test_rate_profile_gives_valkovics_tables_1_to_5(hungary):
    mean_ages = plain.HUNGARIAN_MEAN_AGES
    profile = hungary.rate_profile(mean_ages=mean_ages).sel(sex=["male", "female"])
    assert_allclose(profile["total"], [5.578520, 4.830677], atol=1e-6)
    assert_allclose(profile["mean_age"], [83.077122, 84.200390], atol=1e-5)
    male = profile.sel(sex="male")
    for name, age, figure in [
        ("distance", 50, 0.975590),
        ("multiplier", 50, 39.967320),
        ("cumulated", 50, 0.136170),
        ("ratio", 10, 2.084475),
    ]:
        assert male[name].sel(age=age) == pytest.approx(figure, abs=1e-6)
    assert male["relative"].sel(age=85) == pytest.approx(539.25, abs=0.005)
    assert_allclose(male["slope"].sel(age=[0, 50, 80]), [-18.576, 1.041, 12.733], atol=1e-3)
    assert_allclose(male["curvature"].sel(age=[0, 50, 70]), [1.773, 2.245, 0.093], atol=2e-3)
    with pytest.raises(mt.DataError, match="inside each interval"):
        hungary.rate_profile(mean_ages=np.subtract(mean_ages, plain.ABRIDGED))
