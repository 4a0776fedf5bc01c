"""What holds for every method, over cubes, grids and measures."""

import pickle

import attrs
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mortalis as mt
import plain

# nusselder_looman needs a covariate, and is tested in tests/health.
NAMES = mt.available().query("kind == 'decomposition' and name != 'nusselder_looman'")["name"]
METHODS = [mt.method(name) for name in NAMES]
each_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
EXACT_BY_AGE = ["arriaga", "andreev", "chandrasekaran", "lopez_ruzicka", "stepwise", "horiuchi"]


def options_for(method):
    return {"method": method, "measure": (method.measures or ["life_expectancy"])[0]}


@attrs.frozen
class EarlyDeaths(mt.Metric):
    """Share of deaths before a given age."""

    name = "early_deaths"
    before: float = 65

    def compute(self, table: mt.Columns):
        return (table.dx * (table.age < self.before)).sum(axis=-1)


@attrs.frozen
class CancerShare(mt.Metric):
    """Share who die of cancer."""

    name = "cancer_share"

    def compute(self, table):
        return table.dx_by_cause[..., table.causes.index("cancer"), :].sum(axis=-1)


@each_method
@pytest.mark.parametrize("age", [0, 65])
@pytest.mark.parametrize("abridged", [False, True])
@pytest.mark.filterwarnings("ignore:(pollard|gupta|vaupel_canudas_romo) leaves a residual")
def test_between_the_sexes(denmark, method, age, abridged):
    table = denmark.abridge() if abridged else denmark
    options = options_for(method)
    result = table.decompose("sex", ("male", "female"), age=age, **options)
    values = table.measure(options["measure"], age=age)
    assert_allclose(result.difference, values.sel(sex="female") - values.sel(sex="male"))
    assert_allclose(result.by("cause").sum("cause"), result.difference - result.residual)
    assert abs(result.residual / result.difference).max() < (1e-9 if method.exact else 0.04)
    total = result.components.to_dataarray().sum("variable", skipna=False)
    assert_allclose(total, result.contribution, atol=1e-12)
    assert not method.by_age or result.contribution["age"][0] == age


@each_method
def test_cubes_equal_their_pairs(denmark, method):
    options = options_for(method)
    women = denmark.sel(sex="female")
    pair = mt.decompose(women.sel(year=1968), women.sel(year=1973), **options).contribution
    steps = denmark.isel(year=[6, 4, 5]).decompose("year", **options).contribution
    assert steps["year"].values.tolist() == [1968, 1973]
    against = mt.decompose(women.sel(year=1968), denmark.isel(year=[5, 6]), **options).contribution
    for cube in (steps, against):
        assert_allclose(cube.sel(sex="female", year=1973), pair, atol=1e-12)
    assert_allclose(against.sel(sex="female", year=1968), 0, atol=1e-15)


@given(st.data(), plain.grids(), st.sampled_from(EXACT_BY_AGE))
def test_exact_on_any_pair(data, ages, method):
    first, second = (
        mt.CauseLifeTable.from_rates(
            plain.by_cause(ages, data.draw(plain.schedules(ages, top=0.05)))
        )
        for _ in range(2)
    )
    result = mt.decompose(first, second, method)
    assert result.contribution.sum(skipna=False) == pytest.approx(
        (second.ex[0] - first.ex[0]).item(), abs=1e-7
    )
    plain_result = mt.decompose(first.all_causes(), second.all_causes(), method)
    assert_allclose(result.by("age"), plain_result.contribution, atol=1e-10)


@each_method
@pytest.mark.parametrize("age", [0, 50, 90])
@pytest.mark.parametrize("split", ["stable", "proportional"])
def test_offsetting_causes_get_the_sensitivity(denmark, method, age, split):
    if not method.by_age:
        pytest.skip("it does not go by age")
    first, options = denmark.sel(sex="male", year=1983), options_for(method)
    deaths = first.data["deaths_by_cause"].copy()
    deaths.loc[{"age": age, "cause": ["cancer", "respiratory"]}] += [5, -5]
    second = mt.CauseLifeTable.from_counts(deaths, first.data["exposure"])
    cells = mt.decompose(first, second, split=split, **options).contribution.sel(age=age)
    slope = first.sensitivity(options["measure"]) / first.data["exposure"]
    expected = 5 * slope.sel(age=age).item()
    found = cells.sel(cause=["cancer", "respiratory"])
    assert_allclose(found, [expected, -expected], rtol=1e-5 if method.exact else 0.01)


def test_nearly_offsetting_causes_between_the_sexes_stay_small(denmark):
    mx = denmark.mx_by_cause.sel(sex="male", year=1943, drop=True)
    moved = mx.copy()
    moved.loc[{"age": 0, "cause": ["cancer", "respiratory"]}] += [1e-3, -1e-3 + 1e-12]
    pair = mt.CauseLifeTable.from_rates(mx, sex="m"), mt.CauseLifeTable.from_rates(moved, sex="f")
    for method in EXACT_BY_AGE:
        assert abs(mt.decompose(*pair, method).contribution).max() < 0.1
    assert abs(mt.decompose(*pair, "arriaga", split="proportional").contribution).max() > 1000


@pytest.mark.parametrize("method", EXACT_BY_AGE)
def test_tables_with_their_own_ax_and_no_survivors(method):
    first = mt.LifeTable.from_probabilities([0.4, 0.5, 2 / 3, 1, 1], ages=range(5), ax=0.5)
    second = mt.LifeTable.from_probabilities(
        [0.2, 0.4, 0.5, 0.75, 1], ages=range(5), ax=[0.1, 0.4, 0.5, 0.45, 1.5]
    )
    for pair in [(first, second), (second, first)]:
        result = mt.decompose(*pair, method)
        assert result.contribution.sum(skipna=False) == pytest.approx(pair[1].ex[0] - pair[0].ex[0])


@pytest.mark.parametrize("until", [65, 72.5, 95])
def test_temporary_life_expectancy(denmark, until):
    pair = [denmark.abridge().sel(sex=sex, year=1983) for sex in ("male", "female")]
    stepwise = mt.decompose(*pair, "stepwise", until=until)
    assert_allclose(
        mt.decompose(*pair, "andreev", until=until).contribution, stepwise.contribution, atol=1e-9
    )
    assert (stepwise.contribution.sel(age=slice(until, None)) == 0).all()


def test_a_strangers_metric_over_the_whole_cube(denmark):
    for over in ("year", "sex"):
        result = denmark.decompose(over, measure=EarlyDeaths())
        assert result.contribution.dims == ("age", "cause", "sex", "year")
        assert abs(result.residual).max() < 1e-7
        assert_allclose(result.difference, -denmark.lx.sel(age=65).diff(over) / 1e5)
        assert_allclose(result.contribution.sel(age=slice(65, None)), 0, atol=1e-12)


@pytest.mark.parametrize("method", ["horiuchi", "stepwise"])
def test_a_metric_that_tells_causes_apart(denmark, method):
    table = denmark.abridge().group_causes({"cancer": "cancer", "heart": "cardiac"}, rest="other")
    first = table.sel(sex="male", year=1983)
    shift = first.mx_by_cause.sel(cause="heart", drop=True) * xr.DataArray(
        [0.1, -0.1, 0], {"cause": table.data["cause"]}
    )
    second = mt.CauseLifeTable.from_rates(first.mx_by_cause + shift, ax=first.ax)
    result = mt.decompose(first, second, method, CancerShare())
    cancer, heart, other = result.by("cause").values
    # More cancer raises its share, and so does less of a competing cause.
    assert cancer > 0
    assert heart > 0
    # Stepwise leaves a third-order interaction of the causes, which all of them share.
    assert abs(other) < (1e-9 if method == "horiuchi" else 1e-3 * cancer)
    assert cancer + heart + other == pytest.approx(
        first.Lx.values @ shift.sel(cause="cancer").values / 1e5
    )


@pytest.mark.parametrize("method", ["horiuchi", "stepwise"])
def test_cost_does_not_multiply_by_the_causes(denmark, method):
    seen = []

    @attrs.frozen
    class Counting(EarlyDeaths):
        def compute(self, table):
            seen.append(table.mx.size)
            return super().compute(table)

    def cost(table):
        seen.clear()
        table.sel(year=1983).decompose("sex", method=method, measure=Counting())
        return sum(seen)

    assert cost(denmark) < 2.1 * cost(denmark.all_causes())


def test_horiuchi_refines_a_long_line():
    first, second = (mt.LifeTable.from_rates([0.01, m], ages=[0, 1]) for m in (0.02, 2))
    assert abs(mt.decompose(first, second).residual) < 1e-7
    with pytest.warns(mt.MortalisWarning, match="horiuchi leaves a residual above 2%"):
        mt.decompose(first, second, nodes=1, tolerance=10)


def test_result(denmark):
    result = denmark.decompose("year", method="arriaga")
    grouped = result.group_ages([0, 1, 15, 45, 65]).per_year()
    for whole, part in [
        (result.contribution, grouped.contribution),
        (result.components["direct"], grouped.components["direct"]),
    ]:
        assert_allclose(part.sel(age=15), whole.sel(age=slice(15, 44)).sum("age") / 5)
    assert_allclose(grouped.difference, result.difference / 5)
    assert grouped.contribution.attrs["units"] == "years per year"
    frame = pickle.loads(pickle.dumps(grouped)).to_dataframe()
    assert frame.index.names == ["sex", "year", "age", "cause"]
    assert list(frame) == ["contribution", "direct", "indirect", "interaction"]
    assert "life_expectancy by arriaga" in repr(result)
    one = denmark.sel(sex="male").decompose("year", (1943, 1983))
    assert "difference 5.71809" in repr(one)
    assert one.per_year().difference == pytest.approx(5.718087 / 40)


@pytest.mark.filterwarnings("error")
def test_steps_along_a_stacked_dimension(denmark):
    stacked = mt.LifeTable.from_rates(denmark.mx.stack(group=["sex", "year"]))
    found = stacked.decompose("group", age=denmark.mx.age[40]).difference.sel(sex="female")
    xr.testing.assert_allclose(found["year"].variable, denmark.mx["year"][1:].variable)
    assert_allclose(found, denmark.ex.sel(sex="female", age=40).diff("year"))


def test_labels_are_matched_not_positions(denmark):
    first, second = denmark.sel(sex="male"), denmark.sel(sex="female")
    shuffled = second.isel(cause=slice(None, None, -1), year=slice(None, None, -1))
    expected = mt.decompose(first, second, "arriaga").contribution
    xr.testing.assert_allclose(mt.decompose(first, shuffled, "arriaga").contribution, expected)
    assert "sex" not in expected.coords


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda t: t.decompose("sex", method="arriaga", measure="gini"), "gini: .*horiuchi, step"),
        (
            lambda t: t.decompose(
                "sex", method="pollard", measure=mt.metric("life_expectancy", until=65)
            ),
            "until=65.*arriaga",
        ),
        (lambda t: t.decompose("sex", method="kitagawa"), "cannot decompose life_expectancy"),
        (lambda t: t.all_causes().decompose("sex", method="valkovics"), "needs causes.*arriaga"),
        (lambda t: t.decompose("sex", method="valkovics").by("age"), "unknown dimension"),
        (
            lambda t: t.decompose("sex", method="valkovics").group_ages([0]),
            "no contributions by age",
        ),
        (lambda t: t.decompose("sex", method="ariaga"), "did you mean 'arriaga'"),
        (lambda t: t.decompose("sex", node=3), "did you mean 'nodes'"),
        (
            lambda t: t.decompose("sex", method="stepwise", direction="left"),
            "'direction' must be in",
        ),
        (lambda t: t.decompose("sex", split="even"), "unknown split"),
        (lambda t: t.decompose("age"), "Choose from: sex, year"),
        (lambda t: t.decompose("year", (1943, 1984)), "unknown year 1984"),
        (lambda t: t.decompose("year", [1943]), "two labels"),
        (lambda t: t.isel(year=[0]).decompose("year"), "only one year"),
        (lambda t: t.abridge().decompose("sex", age=63), "no interval starts at age 63"),
        (lambda t: t.decompose("sex").per_year(), r"per_year\(years\)"),
        (lambda t: t.decompose("sex").summary, "has no summary"),
        (lambda t: mt.decompose(t, t.abridge()), "different age labels"),
        (lambda t: mt.decompose(t, t.group_causes({"x": "liver"})), "different cause labels"),
        (lambda t: mt.decompose(t, t.all_causes()), "only one of the two tables has causes"),
        (lambda t: mt.decompose(t.isel(year=[0, 1]), t.isel(year=[1, 2])), "different year"),
        (lambda t: mt.decompose(t, t.mx), "expected a LifeTable"),
        (lambda t: t.all_causes().measure(CancerShare()), "needs rates by cause"),
        (lambda t: mt.LifeTable.from_rates(t.mx).measure("crude_death_rate"), "needs exposure"),
    ],
)
def test_what_cannot_be_done_says_so(denmark, call, words):
    with pytest.raises(mt.DataError, match=words):
        call(denmark)
