"""The layouts that the `table` reader understands."""

import io
from importlib import resources

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortalis as mt


@pytest.fixture(scope="module")
def causes(denmark):
    some = denmark.sel(year=[1943, 1983]).abridge([0, 1, 15, 45, 65, 85])
    deaths = some.group_causes({"cancer": "cancer", "heart": "cardiac"}, rest="other").data
    return mt.CauseLifeTable.from_counts(deaths["deaths_by_cause"], deaths["exposure"])


@pytest.fixture
def long(causes):
    data = causes.data[["deaths_by_cause", "exposure"]].rename(deaths_by_cause="deaths")
    return data.to_dataframe(["year", "sex", "cause", "age"]).reset_index()


@pytest.fixture
def wide(long):
    index = ["year", "sex", "age", "exposure"]
    return long.pivot_table("deaths", index, "cause", sort=False).reset_index()


@pytest.fixture
def counts(causes):
    return causes.data[["deaths", "exposure"]].to_dataframe(["year", "sex", "age"])


def assert_same(found, expected, names=("mx", "ax", "ex")):
    assert type(found) is type(expected)
    for name in (*names, *{"mx_by_cause"} & {*expected.data}):
        wanted = expected.data[name]
        ours = found.data[name].sel(wanted.indexes).transpose(*wanted.dims)
        assert found.data[name].size == wanted.size
        np.testing.assert_allclose(ours, wanted, rtol=1e-11)


def both_ways(frame, expected, index=False, **options):
    for given in (frame, io.StringIO(frame.to_csv(index=index))):
        assert_same(mt.read(given, **options), expected)


def test_causes_across_the_columns_beside_exposure(denmark):
    with resources.as_file(resources.files("mortalis.datasets") / "denmark.csv") as path:
        xr.testing.assert_equal(mt.read(path).data, denmark.data)


def test_long_in_any_order(long, causes):
    shuffled = long.sample(frac=1, random_state=1).iloc[:, ::-1]
    before = shuffled.copy()
    both_ways(shuffled.rename(columns={"sex": "Gender", "cause": "Cause of death"}), causes)
    pd.testing.assert_frame_equal(shuffled, before)


@pytest.mark.parametrize("name", ["Total", "All causes", "deaths", "Total deaths"])
def test_a_total_beside_the_causes(wide, causes, name):
    both_ways(wide.assign(**{name: wide.cancer + wide.heart + wide.other}), causes)


def test_causes_with_a_prefix(wide, causes):
    names = {name: f"deaths_{name}" for name in ("cancer", "heart", "other")}
    both_ways(wide.rename(columns=names), causes)


@pytest.mark.parametrize(
    "name",
    [
        "Male genital cancer",
        "Lower respiratory infections",
        "Sudden infant death syndrome",
        "High blood pressure",
        "All other causes",
        "COVID-19",
        "Influenza 1918",
        "Other deaths",
        "Hepatitis B",
        "C00-C97",
        "1",
        "R99",
        "F",
        "12",
        "ill_defined",
    ],
)
def test_no_cause_is_lost_for_its_name(wide, causes, name):
    found = mt.read(wide.rename(columns={"heart": name}))
    assert found.data["cause"].values.tolist() == ["cancer", name, "other"]
    assert_same(found.all_causes(), causes.all_causes())


def test_a_column_left_out_of_the_causes_is_told(wide):
    names = {"cancer": "deaths_cancer", "heart": "deaths_heart"}
    with pytest.warns(mt.MortalisWarning, match="'other' not counted among the causes"):
        mt.read(wide.rename(columns=names))


def test_a_share_is_no_cause(wide, causes):
    with pytest.warns(mt.MortalisWarning, match="'cancer %' not counted"):
        assert_same(mt.read(wide.assign(**{"cancer %": 20.5})), causes)


def test_a_total_under_any_name(wide, causes):
    with pytest.warns(mt.MortalisWarning, match="'Cyfanswm' is the sum of the others"):
        found = mt.read(wide.assign(**{"Cyfanswm": wide.cancer + wide.heart + wide.other}))
    assert_same(found, causes)


def test_icd_codes_that_overlap(wide):
    with pytest.warns(mt.MortalisWarning, match=r"'Lung \(C34\)' and 'C00-C97' overlap"):
        mt.read(wide.rename(columns={"cancer": "C00-C97", "heart": "Lung (C34)"}))


def with_total(long):
    keys = ["year", "sex", "age", "exposure"]
    return long.groupby(keys)["deaths"].sum().reset_index().assign(cause="All causes")


def test_a_total_among_the_rows(long, causes):
    both_ways(pd.concat([with_total(long), long]), causes)


def test_causes_short_of_their_total_get_a_remainder(long, causes):
    with pytest.warns(mt.MortalisWarning, match="less than their total"):
        found = mt.read(pd.concat([with_total(long), long[long.cause != "other"]]))
    np.testing.assert_allclose(
        found.mx_by_cause.sel(cause="all other causes"), causes.mx_by_cause.sel(cause="other")
    )


def test_nested_causes_are_refused(long, wide):
    nested = long[long.cause == "cancer"].assign(cause="lung cancer")
    with pytest.raises(mt.DataError, match="more than their total"):
        mt.read(pd.concat([with_total(long), long, nested]))
    with pytest.raises(mt.DataError, match="more than their total"):
        mt.read(wide.assign(lung=wide.cancer, total=wide.cancer + wide.heart + wide.other))


def test_rows_left_out_are_missing_unless_told(long):
    with pytest.warns(mt.MortalisWarning, match="missing value at age 0"):
        assert mt.read(long[1:]).ex.isel(age=0).isnull().sum() == 1
    found = mt.read(long[1:], absent_deaths=0).data
    assert found["deaths"].sum() == long.deaths[1:].sum()
    assert found.attrs["absent_deaths"] == 0


def test_exposure_must_not_vary_by_cause(long):
    long.loc[0, "exposure"] += 1
    with pytest.raises(mt.DataError, match="exposure differs between the causes"):
        mt.read(long)


@pytest.mark.filterwarnings("ignore:.*mean age at death", "ignore:the last rate is too low")
def test_causes_under_another_name(long, causes):
    renamed = long.rename(columns={"cause": "Diagnosis"})
    with pytest.warns(mt.MortalisWarning, match='"diagnosis": "cause"'):
        mt.read(renamed)
    both_ways(renamed, causes, columns={"Diagnosis": "cause"})


@pytest.mark.parametrize("across", [["sex"], ["year"], ["sex", "year"]])
@pytest.mark.parametrize("pattern", ["{0}_{1}", "{1} {0}", None])
def test_sexes_and_years_across_the_columns(counts, causes, across, pattern):
    frame = counts.unstack(across)
    if pattern:
        frame.columns = [pattern.format(a, " ".join(map(str, b))) for a, *b in frame.columns]
    both_ways(frame, causes.all_causes(), index=True)


def test_numbers_without_a_name_need_one(causes, read):
    table = causes.all_causes()
    content = table.mx.to_series().unstack("year").to_csv()
    with pytest.raises(mt.DataError, match=r"nothing says .* '1943', '1983'.*quantity="):
        read(content)
    assert_same(read(content, quantity="mx"), table)
    assert_same(read(content, "death_rates.csv"), table)
    assert_same(read("Death rates by age\n" + content), table)


@pytest.mark.filterwarnings("ignore:the last rate is too low")  # of one cause read as a population
def test_rates_by_cause_across_the_columns(causes):
    frame = causes.mx_by_cause.to_series().unstack("cause")
    both_ways(frame * 1e5, causes, index=True, quantity="mx", per=100_000)
    assert mt.read(frame, quantity="mx", across="group").mx.sizes["group"] == 3


@pytest.mark.parametrize(
    ("name", "scale"),
    [
        *((name, 1) for name in ("mx", "nMx", "m(x)", "Mx", "Death rate", "mortality_rate")),
        ("Rate per 1,000", 1e3),
        ("Deaths per 100 000", 1e5),
        ("Death rate (per 100,000 population)", 1e5),
    ],
)
def test_names_of_rates(hungary, name, scale):
    both_ways((hungary.mx * scale).to_dataframe(name), hungary, index=True)


def test_bounds_beside_a_rate_are_no_causes(hungary):
    frame = hungary.mx.to_dataframe()
    found = mt.read(frame.assign(mx_lower=frame.mx * 0.4, mx_upper=frame.mx * 0.6, n=5))
    assert_same(found, hungary)
    assert "mx_lower" in found.data.attrs["unused_columns"]


def test_deaths_from_one_cause_are_not_taken_for_all(counts):
    with pytest.raises(mt.DataError, match="'Cancer deaths'"):
        mt.read(counts.rename(columns={"deaths": "Cancer deaths"}))


def test_columns_and_labels(counts, causes):
    frame = counts.reset_index().set_axis(["t", "s", "a", "d", "risk"], axis=1)
    frame["s"] = frame["s"].map({"male": 1, "female": 2})
    columns = {"t": "year", "s": "sex", "a": "age", "d": "deaths", "risk": "exposure"}
    with pytest.raises(mt.DataError, match=r"cannot read the sex.*labels="):
        mt.read(frame, columns=columns)
    labels = {"sex": {1: "male", 2: "female"}}
    for mapping in (columns, {ours: theirs for theirs, ours in columns.items()}):
        both_ways(frame, causes.all_causes(), columns=mapping, labels=labels)


def test_a_column_that_names_the_quantity(counts, causes):
    both_ways(counts.reset_index().melt(["year", "sex", "age"]), causes.all_causes())


def test_other_columns_become_dimensions_or_describe_one(counts):
    rows = counts.reset_index()
    north = rows.assign(Region="North", code="01", run=7, unit="NR")
    frame = pd.concat([north, north.assign(Region="South", code="02", deaths=rows.deaths * 2)])
    frame = pd.concat([frame, frame.assign(run=8)])
    frame["exposure"] += frame.Region == "South"
    found = mt.read(io.StringIO(frame.to_csv(index=False))).data
    assert found["mx"].dims == ("age", "sex", "year", "region", "run")
    assert found["code"].values.tolist() == ["01", "02"]
    assert found["run"].values.tolist() == [7, 8]
    assert found["deaths"].sel(region="South", run=8).sum() == 2 * rows.deaths.sum()


def test_deaths_and_exposure_in_two_files(long, counts, causes):
    assert_same(mt.read(long.drop(columns="exposure"), counts[["exposure"]]), causes)
    with pytest.raises(mt.DataError, match="exposure have no sex"):
        mt.read(counts[["deaths"]], counts[["exposure"]].groupby(["year", "age"]).sum())


def test_keywords_reach_the_constructor(counts):
    one = counts.loc[1983, "male"]
    options = {"sex": "male", "ax": "coale_demeny", "radix": 1}
    expected = mt.LifeTable.from_counts(one.deaths, one.exposure, **options)
    xr.testing.assert_equal(mt.read(one, **options).data, expected.data)


def test_sections_and_labels_given_once(read):
    content = (
        "Tabelle: 1;;\nSterbetafel: Utopien, Jahre,;;\nGeschlecht, Vollendetes Alter;;\n"
        ";;Sterbewahrscheinlichkeit [q(x)]\n;;Ziffer\n"
        "1991/93;;\nmännlich;0 Jahre;0,01\n;1 Jahr;0,2\n;2 Jahre;0,5\n"
        "weiblich;0 Jahre;0,02\n;1 Jahr;0,3\n;2 Jahre;0,5\n"
        "1992/94;;\nmännlich;0 Jahre;0,03\n;1 Jahr;0,4\n;2 Jahre;0,5\n"
        "weiblich;0 Jahre;0,04\n;1 Jahr;-\n;2 Jahre;0,5\n"
        '______;;\n"q(x) = vom Alter x\nbis x+1";;\nStand: 13.12.2025 / 16:09:08;;'
    )
    with pytest.warns(mt.MortalisWarning, match="missing value at age 1, sex female, year 1992"):
        qx = read(content).qx
    np.testing.assert_allclose(qx.sel(sex="male", age=1, year=[1991, 1992]), [0.2, 0.4])
    np.testing.assert_allclose(qx.sel(sex="female", age=0), [0.02, np.nan])


def test_blocks_under_their_own_titles(read):
    block = "{}\nage,mx\n0,{}\n1+,0.02\n\n"
    found = read("Life tables\n" + block.format("Males", 0.005) + block.format("Females", 0.004))
    assert found.mx.sel(age=0).to_series().to_dict() == {"male": 0.005, "female": 0.004}


@pytest.mark.parametrize(
    "header",
    [
        [["Age", "Males", None, None, "Females"], ["x", "mx", "se", None, "mx", "se"]],
        [["Males", None, None, "Females"], ["age", "mx", "se", "age", "mx", "se"]],
    ],
)
def test_a_sheet_for_each_period_with_the_sexes_side_by_side(tmp_path, causes, header):
    table = causes.all_causes()
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame([["Age", "in years"]]).to_excel(book, sheet_name="Notes", index=False)
        for year in (1983, 1943):
            male, female = (table.mx.sel(year=year, sex=sex).values for sex in ("male", "female"))
            rows = [
                [age, m, 0.5, header[1][3] and age, f, 0.5]
                for age, m, f in zip(table.data["age"].values, male, female, strict=True)
            ]
            rows = [["Life tables", None, "Back to contents"], [], *header, *rows]
            sheet = pd.DataFrame([dict(enumerate(row)) for row in rows])
            sheet.to_excel(book, sheet_name=f"{year}-{year + 4}", index=False, header=False)
    assert_same(mt.read(tmp_path / "book.xlsx"), table)
    assert_same(mt.read(tmp_path / "book.xlsx", sheet="1983-1987"), table.sel(year=1983))
    with pytest.raises(mt.DataError, match="no sheet '1990'"):
        mt.read(tmp_path / "book.xlsx", sheet="1990")


@pytest.mark.parametrize("quantity", ["mx", "qx", "causes"])
def test_rates_that_end_early_follow_kannisto(quantity):
    age = np.arange(70, 105)
    mx = 1 / (1 + np.exp(11 - 0.1 * age))
    values = 1 - np.exp(-mx) if quantity == "qx" else mx
    frame = pd.DataFrame({"age": age, "female": values, "male": np.where(age < 90, values, np.nan)})
    if quantity == "causes":
        frame, quantity = pd.concat([frame.assign(cause=name) for name in "ab"]), "mx"
        frame[["female", "male"]] /= 2
    with pytest.warns(mt.MortalisWarning, match="sex male, age 90: .* Kannisto"):
        found = mt.read(frame, quantity=quantity).data
    np.testing.assert_allclose(found[quantity].sel(sex="male")[:-1], values[:-1])
    assert "Kannisto" in found.attrs["closure"]


@pytest.mark.filterwarnings("ignore:rates higher than any")
def test_rates_that_end_past_100_stay_and_those_that_end_young_are_missing():
    mx = pd.DataFrame({"male": [0.2, 0.3, 0, np.nan], "female": [0.01, 0.1, 0.2, 0.4]})
    with pytest.warns(mt.MortalisWarning, match="sex male, age 102"):
        found = mt.read(mx.assign(age=range(100, 104)), quantity="mx")
    assert found.ex.sel(sex="male", age=101) == pytest.approx(1 / 0.3)
    with pytest.warns(mt.MortalisWarning, match="missing value"):
        assert mt.read(mx.assign(age=range(40, 44)), quantity="mx").ex[0].isnull().sum() == 1


TABLES = {
    "by cause": lambda table: table,
    "all causes": lambda table: table.all_causes(),
    "one population": lambda table: table.sel(sex="male", year=1983),
    "one year": lambda table: table.sel(year=[1983]),
    "abridged": lambda table: table.abridge([0, 15, 65]),
    "adults": lambda table: table.sel(age=slice(45, None)),
    "rates": lambda table: type(table).from_rates(table.mx_by_cause, ax="keyfitz", radix=1),
    "no cancer": lambda table: table.remove_cause("cancer"),
    "draws": lambda table: table.resample(draws=3, seed=1),
    "probabilities": lambda table: mt.LifeTable.from_probabilities(table.qx, ax=table.ax),
}


@pytest.mark.parametrize("made", TABLES.values(), ids=TABLES)
def test_reads_back_to_dataframe(causes, made):
    table = made(causes)
    frame = table.to_dataframe()
    for given in (frame, frame.reset_index(), io.StringIO(frame.to_csv())):
        found = mt.read(given)
        assert type(found) is type(table)
        order = list(table.data.dims)
        xr.testing.assert_allclose(
            found.data.transpose(*order), table.data.transpose(*order), rtol=1e-10
        )


def test_reads_a_saved_table(causes, tmp_path):
    causes.save(tmp_path / "table.nc")
    xr.testing.assert_equal(mt.read(tmp_path / "table.nc").data, causes.data)
    with pytest.raises(mt.DataError, match="finished table"):
        mt.read(tmp_path / "table.nc", radix=1)


AGES = ["<1", "1-14", "15-44", "45-64", "65-84", "85+"]


def by_indicator(counts, names):
    frame = counts[list(names)].rename(columns=names).rename_axis(columns="Indicator")
    return frame.stack().rename("Value")


def test_an_indicator_column_with_years_across(read, causes, counts):
    values = by_indicator(counts, {"deaths": "Deaths", "exposure": "Population"})
    frame = values.unstack("year").reset_index()
    frame.insert(3, "Unit", frame["Indicator"].map({"Deaths": "cases", "Population": "heads"}))
    assert_same(read(frame.to_csv(index=False)), causes.all_causes())


@pytest.mark.parametrize(
    "names",
    [
        {"mx": "DEATHRATE", "qx": "PROBDEATH", "dx": "NUMBERDYING", "Lx": "PYLIVED"}
        | {"lx": "SURVIVORS", "Tx": "TOTPYLIVED", "ex": "LIFEXP"},
        {"mx": "nMx - death rate from x to x+n", "qx": "nqx - chance to die from x to x+n"}
        | {"lx": "lx - left alive at age x", "dx": "ndx - dying from x to x+n"}
        | {"Lx": "nLx - person-years from x to x+n", "ex": "ex - years left at age x"},
    ],
)
@pytest.mark.parametrize("across", [[], ["year", "sex"]])
def test_a_life_table_with_a_row_for_each_indicator(read, causes, names, across):
    values = by_indicator(causes.all_causes().to_dataframe(), names)
    frame = (values.unstack(across) if across else values).reset_index()
    found = read(frame.to_csv(index=False))
    assert_same(found, causes.all_causes(), ("qx", "ex"))
    assert names["dx"] in found.data.attrs["unused_columns"]


def test_labels_that_disagree_on_the_quantity_settle_nothing(read):
    text = "measure,metric,age,val\nDeaths,Rate,0,0.01\nDeaths,Rate,1+,0.02\n"
    with pytest.raises(mt.DataError, match="nothing says"):
        read(text)
    for options in ({"quantity": "mx"}, {"columns": {"val": "mx"}}):
        np.testing.assert_allclose(read(text, **options).mx, [0.01, 0.02])


@pytest.mark.parametrize("separators", [{}, {"sep": ";", "decimal": ","}])
def test_ages_across_the_columns(read, causes, separators):
    rates = causes.mx_by_cause.assign_coords(age=AGES).to_series().unstack("age")[AGES]
    text = rates.to_csv(**separators)
    assert_same(read(f"Death rates\n\n{text}Source: made up\n"), causes)
    assert_same(read(text, quantity="mx"), causes)
    assert {*read(text, quantity="mx").data.coords} == {"age", "cause", "sex", "year"}
    moved = rates.reset_index()[["cause", *AGES, "sex", "year"]].assign(Notes="checked")
    assert_same(read(moved.to_csv(index=False, **separators), quantity="mx"), causes)
    with pytest.raises(mt.DataError, match="nothing says what its numbers are: say so"):
        read(text)


def test_a_matrix_of_years_by_single_ages(read, denmark):
    rates = denmark.mx.sel(sex="male").to_pandas().T
    expected = mt.LifeTable.from_rates(denmark.mx.sel(sex="male"))
    assert_same(mt.read(rates, quantity="mx", sex="male"), expected)
    for corner in ("", "Year/Age", "Age"):
        text = rates.rename_axis(corner).to_csv()
        assert_same(read(f"Males\n{text}", "mx.csv"), expected)
    assert_same(read(f"Males\n,Age\n{rates.to_csv()}", "mx.csv"), expected)


def test_a_table_on_its_side(read, causes):
    one = causes.all_causes().sel(sex="female", year=1983)
    frame = one.data[["deaths", "exposure"]].reset_coords(drop=True).to_dataframe()
    text = frame.set_axis(AGES).T.assign(Total=frame.sum()).rename_axis("Age").to_csv()
    np.testing.assert_allclose(read(text, sex="female").ex, one.ex)


def test_months_across_the_columns_are_no_ages(read):
    text = "year," + ",".join(map(str, range(1, 13))) + "\n2020" + ",0.01" * 12
    with pytest.raises(mt.DataError, match="no column of ages"):
        read(text, quantity="mx")


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("babies,1-4,5-14,15-44,45-64,65+", "'babies' may be for an age below 1"),
        ("0,1,2,3-44,45-64,65 y más", "no column of ages"),
        ("0,1-4,5-14,15-44,45-64,elderly", "elderly"),
        ("0,1-4,May-14,15-44,45-64,65+", "date"),
    ],
)
def test_an_age_across_the_columns_is_never_dropped(read, header, words):
    with pytest.raises(mt.DataError, match=words):
        read(f"year,{header}\n2020{',0.01' * 6}\n", quantity="mx")


def test_a_second_block_with_other_ages_is_refused(read):
    text = "year,<1,1-4,5-64,65+\n2020,.1,.1,.1,.1\nyear,<1,1-4,5-74,75+\n2021,.1,.1,.1,.1\n"
    with pytest.raises(mt.DataError, match="line 3 has other ages than line 1"):
        read(text, quantity="mx")
