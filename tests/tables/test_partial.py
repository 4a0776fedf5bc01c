"""Tables that end at an age, and measures until one."""

import attrs
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mortalis as mt

WORKING = slice(25, 74)


@pytest.fixture(scope="module")
def whole(denmark):
    return denmark.sel(year=[1943, 1983])


@pytest.fixture(scope="module")
def part(whole):
    counts = whole.data.sel(age=WORKING)
    return mt.CauseLifeTable.from_counts(counts["deaths_by_cause"], counts["exposure"], end=75)


def temporary(table, end=75):
    return (table.Tx - table.Tx.sel(age=end, drop=True)) / table.lx


def test_every_constructor_gives_the_temporary_life_expectancy(whole, part):
    plain, expected = whole.all_causes(), temporary(whole).sel(age=WORKING)
    for table in (
        part,
        mt.LifeTable.from_rates(plain.mx.sel(age=WORKING), end=75),
        mt.LifeTable.from_rates(plain.mx.sel(age=slice(25, None)), end=75),
        mt.LifeTable.from_probabilities(plain.qx.sel(age=WORKING), end=75),
        mt.LifeTable.from_survivors(plain.lx.sel(age=slice(25, 75)), end=75),
        mt.LifeTable.from_survivors(plain.lx.sel(age=slice(25, 75)), ax=[0.5] * 51, end=75),
    ):
        assert_allclose(table.ex, expected)
        assert_allclose(table.qx, whole.qx.sel(age=WORKING))
        assert table.ex.attrs["long_name"] == "life expectancy until 75"
    assert "until 75" in repr(part)


def test_a_law_until_an_age():
    table = mt.LifeTable.from_law("gompertz", B=1e-4, c=1.09, end=75)
    whole = mt.LifeTable.from_law("gompertz", B=1e-4, c=1.09)
    assert_allclose(table.ex, temporary(whole)[:75])


@pytest.mark.parametrize(
    ("ages", "end", "message"),
    [
        (["60-64", "65-69", "70-74"], 74, "ends at 75.*end=75"),
        (["60-64", "65-69", "70+"], 75, "is open.*end=70"),
        ([60, 65, 70], 67, "inside an interval"),
        ([60, 65, 70], 60, "leaves no ages"),
    ],
)
def test_an_end_that_does_not_fit(ages, end, message):
    with pytest.raises(mt.DataError, match=message):
        mt.LifeTable.from_rates([0.01, 0.02, 0.03], ages=ages, end=end)


def test_an_end_that_makes_an_odd_last_interval_warns():
    with pytest.warns(mt.MortalisWarning, match="give end=75"):
        mt.LifeTable.from_rates([0.01] * 4, ages=[55, 60, 65, 70], end=74)


@pytest.mark.filterwarnings("ignore:with under 100 deaths")
def test_zeros_at_the_last_ages_are_ordinary():
    table = mt.LifeTable.from_counts([2, 0, 0], [100, 100, 100], ages=[20, 21, 22], end=23)
    assert table.mx.values.tolist() == [0.02, 0, 0]
    assert_allclose(table.ex[1:], [2, 1])
    assert (table.resample(draws=5).mx[1:] == 0).all()


def test_dispersion_counts_the_survivors_as_ending_there(whole, part):
    one = whole.sel(sex="male", year=1983).data
    ages = np.append((one["age"] + one["ax"]).sel(age=WORKING), 75)
    deaths = np.append(one["dx"].sel(age=WORKING), one["lx"].sel(age=75))
    deaths /= deaths.sum()
    gini = deaths @ np.abs(ages - ages[:, None]) @ deaths / (2 * deaths @ ages)
    for value in (whole.measure("gini", 25, until=75), part.measure("gini")):
        assert value.sel(sex="male", year=1983) == pytest.approx(gini, rel=1e-9)
        assert value.attrs["long_name"] == "gini until 75"


@pytest.mark.parametrize("until", [72.5, 73, 97])
def test_until_inside_an_interval(whole, until):
    @attrs.frozen
    class Lived(mt.Metric):
        name = "lived"

        def compute(self, table):
            return table.Lx.sum(axis=-1)

    short = whole.abridge()
    ages = np.linspace(0, until, 20001)
    expected = short.survival(ages).integrate("age")
    assert_allclose(short.measure(Lived(), until=until), expected, atol=1e-4)


@pytest.mark.parametrize("method", ["arriaga", "andreev", "stepwise", "horiuchi"])
def test_decomposition(whole, part, method):
    gap = part.decompose("year", (1943, 1983), method)
    lived = temporary(whole).sel(age=25)
    assert_allclose(gap.difference, lived.diff("year").squeeze())
    assert_allclose(gap.by("cause").sum("cause"), gap.difference)
    assert gap.contribution["age"].values[-1] == 74
    asked = whole.decompose("year", (1943, 1983), method, age=25, until=75)
    assert_allclose(asked.contribution.sel(age=WORKING), gap.contribution, atol=1e-6)
    assert "until 75" in repr(asked)


def test_a_partial_table_meets_a_whole_one_until_its_end(whole, part):
    later = whole.sel(age=slice(25, None))
    with pytest.raises(mt.DataError, match="until=75"):
        mt.decompose(part, later, measure="gini")
    assert_allclose(mt.decompose(part, later, measure="gini", until=75).contribution, 0, atol=1e-12)


def test_errors_are_the_spread_of_draws(whole, part):
    error = part.standard_error("standard_deviation")
    assert_allclose(whole.standard_error("standard_deviation", 25, until=75), error, rtol=1e-6)
    drawn = part.all_causes().resample(draws=1500).measure("standard_deviation")
    assert_allclose(drawn.std("draw"), error, rtol=0.06)


def test_operations_keep_the_end(whole, part, tmp_path):
    part.save(tmp_path / "part.nc")
    lazy = mt.CauseLifeTable(part.data.chunk(sex=1))
    for table in (part.abridge(), part.abridge().split_ages(), mt.load(tmp_path / "part.nc"), lazy):
        assert_allclose(table.measure("life_expectancy"), part.ex[0], atol=1e-6)
    assert_allclose(part.smooth().ex[0], part.ex[0], atol=0.02)
    assert_allclose(part.pool("sex").ex, temporary(whole.pool("sex")).sel(age=WORKING))
    without = temporary(whole.remove_cause("cancer")).sel(age=WORKING)
    assert_allclose(part.remove_cause("cancer").ex, without)
    assert_allclose(part.removal_gains().sel(cause="cancer"), without[0] - part.ex[0])
    assert_allclose(part.years_lost(75), whole.years_lost(75, age=25))
    assert_allclose(part.fit("gompertz").loss, whole.fit("gompertz", ages=(25, 74)).loss)
    people = part.sel(sex="male", year=1983).sample(4000, seed=1)
    assert ((people["lifetime"] == 75) == (people["cause"] == "")).all()
    assert (people["lifetime"] == 75).mean() == pytest.approx(0.48, abs=0.03)


def test_extend_completes_it(whole, part):
    with pytest.warns(mt.MortalisWarning, match="extrapolated from age 75"):
        extended = part.extend(ages=(72, None))
    assert_allclose(extended.lx[:50], part.lx)
    assert_allclose(extended.ex[0], whole.ex.sel(age=25), atol=0.7)
    assert "until" not in extended.measure("gini").attrs


def test_the_default_ages_complete_it_better_than_the_last_three(denmark):
    counts = denmark.data.sel(age=slice(25, 74))
    part = mt.LifeTable.from_counts(counts["deaths"], counts["exposure"], end=75)

    def typical_error(**options):
        with pytest.warns(mt.MortalisWarning, match="extrapolated from age 75"):
            error = (part.extend(**options).ex - denmark.ex).sel(age=25)
        return np.sqrt((error**2).mean())

    assert typical_error() < typical_error(ages=(72, None)) < 0.5


def test_what_needs_all_ages_is_refused(part):
    @attrs.frozen
    class MeanRate(mt.Metric):
        name = "mean_rate"

        def compute(self, table):
            return table.mx.mean(axis=-1)

    for call, message in [
        (lambda: part.measure(MeanRate()), "rate of the open interval"),
        (lambda: part.measure("life_expectancy", until=80), "past the table's end"),
        (lambda: part.measure("gini", 60, until=60), "above the starting age"),
        (lambda: part.decompose("year", method="valkovics"), "at all ages"),
        (lambda: part.years_lost(), "extend it first"),
        (lambda: part.survival(80), "ends at 75"),
        (part.survival_ratios, "extend it first"),
        (lambda: mt.tempo.delay(part, 1, 3), "extend it first"),
        (lambda: mt.LifeTable(part.all_causes().data.drop_encoding()), "end="),
    ]:
        with pytest.raises(mt.DataError, match=message):
            call()
