"""Made-up files in the publishers' formats, against the numbers that they were made from."""

import io
import re
from itertools import pairwise, product

import numpy as np
import pandas as pd
import pytest

import mortalis as mt
from mortalis.parsing import limits
from mortalis_plugins.readers import GBD, HCD, HMD, SOA, WHO, WPP, Eurostat, PCAxis, Wonder, soa

AGES = [0, 1, *range(5, 90, 5)]
PEOPLE = np.array([10_000, 40_000, *np.linspace(52_000, 20_000, 17).round(-2)])
RATES = np.r_[0.004, 0.0002 + 2e-5 * np.exp(0.1 * (np.array([*AGES[1:-1], 91]) + 2.5))]
DEATHS = (RATES * PEOPLE / 4).round() * 4 + 40
RANGES = ["0", *(f"{a}-{b - 1}" for a, b in pairwise(AGES[1:])), "85+"]
TRUTH = mt.LifeTable.from_counts(DEATHS, PEOPLE, ages=AGES, sex="female")


def read(*contents, **options):
    files = [io.StringIO(one) if isinstance(one, str) else one for one in contents]
    return mt.read(*files, **options)


def assert_rates(table, expected=DEATHS / PEOPLE, rtol=1e-9, **labels):
    np.testing.assert_allclose(table.mx.sel(labels).squeeze(), expected, rtol=rtol)


def deaths_by_cause(table, **labels):
    deaths = table.data["deaths_by_cause"].sel(labels).squeeze().sum("age")
    return dict(zip(deaths["cause"].values.tolist(), deaths.values / DEATHS.sum(), strict=True))


def advised(*contents, **options):
    """The table that comes of doing just what the refusal says."""
    with pytest.raises(mt.DataError) as refusal:
        read(*contents, **options)
    assert all(f"{name}=" in str(refusal.value) for name in refusal.value.remedy)
    return read(*contents, **options, **refusal.value.remedy)


# Eurostat

CODES = ["Y_LT1", *(f"Y{label}" for label in RANGES[1:-1]), "Y_GE85"]


def sdmx(dataset, rows, names="freq,unit,sex,age,geo"):
    lines = [f"ESTAT:{dataset}(1.0),01/01/24 11:00:00,{row}," for row in rows]
    return "\n".join([f"DATAFLOW,LAST UPDATE,{names},TIME_PERIOD,OBS_VALUE,OBS_FLAG", *lines, ""])


def by_age(values, year=2020, geo="UT", ages=CODES):
    return [f"A,NR,F,{age},{geo},{year},{v:g}" for age, v in zip(ages, values, strict=True)]


def stocks(*years):
    rows = [row for year in years for row in by_age(PEOPLE * (1 + (year - 2020.5) / 50), year)]
    return sdmx("DEMO_PJANGROUP", rows)


MAGEC = sdmx("DEMO_MAGEC", [*by_age(DEATHS), "A,NR,F,TOTAL,UT,2020,9", "A,NR,F,UNK,UT,2020,0"])


def test_eurostat_populations_of_1_january_are_averaged():
    assert_rates(read(MAGEC, stocks(2020, 2021)))
    assert_rates(read(MAGEC, stocks(2019, 2020, 2021, 2022), select={"year": 2020}))
    with pytest.warns(mt.MortalisWarning, match="only one end"):
        assert_rates(read(MAGEC, stocks(2020)), DEATHS / PEOPLE / 0.99)


def test_eurostat_open_class_starts_after_the_last_age_with_a_number():
    rows = by_age([*DEATHS[:-1], np.nan, DEATHS[-1]], ages=[*CODES[:-1], "Y85-89", "Y_OPEN"])
    assert_rates(read(sdmx("DEMO_MAGEC", rows).replace("nan", ""), stocks(2020, 2021)))


def with_both_labels(text):
    text = text.replace(
        "freq,unit,sex,age,geo", "freq:Time frequency,unit:Unit,sex:Sex,age:Age,geo:Geo"
    )
    return text.replace(",A,NR,F,", ",A:Annual,NR:Number,F:Females,").replace(",UT,", ",UT:Utopia,")


def as_version_2(text):
    header = (
        "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,freq,Time frequency,unit,Unit of measure,sex,Sex,"
        "age,Age class,geo,Geopolitical entity (reporting),TIME_PERIOD,Time,OBS_VALUE,"
        "Observation value,OBS_FLAG,Observation status (Flag)"
    )
    rows = [line.split(",") for line in text.splitlines()[1:]]
    lines = [
        f"dataflow,{r[0]},Deaths,A,Annual,NR,Number,F,Females,{r[5]},Age,"
        f"UT,Utopia,{r[7]},,{r[8]},,,"
        for r in rows
    ]
    return "\n".join([header, *lines])


@pytest.mark.parametrize("form", [with_both_labels, as_version_2])
def test_eurostat_forms_of_sdmx_csv(form):
    assert_rates(read(form(MAGEC), stocks(2020, 2021)))


def packed(by_year, stub="freq,unit,sex,age,geo\\TIME_PERIOD"):
    header = "\t".join([stub, *(f"{year} " for year in by_year)])
    columns = zip(CODES, *by_year.values(), strict=True)
    lines = ["\t".join([f"A,NR,F,{age},UT", *(f"{v:g} ep" for v in row)]) for age, *row in columns]
    return "\n".join([header, *lines, ""]).replace("nan ep", ": c")


def test_eurostat_packed_with_flags_is_known_by_its_name(saved):
    deaths = packed({2019: DEATHS * np.nan, 2020: DEATHS})
    people = packed({2020: PEOPLE - 100, 2021: PEOPLE + 100})
    paths = saved(deaths, "estat_demo_magec.tsv"), saved(people, "estat_demo_pjangroup.tsv")
    assert_rates(read(*paths))
    with pytest.raises(mt.DataError, match=r'quantity=.*\("deaths", "exposure"\)'):
        read(deaths, people)
    assert_rates(read(deaths, people, quantity=("deaths", "exposure"), population_at="start"))
    with pytest.raises(mt.DataError, match="age reached in the year"):
        read(saved(deaths, "demo_mager.tsv"), paths[1])
    with pytest.raises(mt.DataError, match="cut short"):
        read(saved(deaths.rpartition("\t")[0], "demo_magec.tsv"), paths[1])


def test_eurostat_life_tables_that_end_at_different_ages():
    short = mt.LifeTable.from_rates([*RATES[:-3], 0.1], ages=AGES[:-2], sex="female")
    indicators = {"DEATHRATE": "mx", "PROBDEATH": "qx", "SURVIVORS": "lx", "LIFEXP": "ex"}
    rows = [
        f"A,{indicator},F,{age},UT,{year},{value}"
        for year, table, ages in [(2000, short, [*CODES[:-3], "Y_GE75"]), (2020, TRUTH, CODES)]
        for indicator, column in indicators.items()
        for age, value in zip(ages, table.data[column].values, strict=True)
    ]
    content = sdmx("DEMO_MLIFETABLE", rows, "freq,indic_de,sex,age,geo")
    with pytest.warns(mt.MortalisWarning, match=r"closed at 75\+.*select="):
        both = read(content)
    np.testing.assert_allclose(both.ex.sel(year=2020).squeeze(), TRUTH.ex[:-2], rtol=1e-6)
    np.testing.assert_allclose(both.ex.sel(year=2000).squeeze(), short.ex, rtol=1e-6)
    np.testing.assert_allclose(read(content, select={"year": 2020}).ex.squeeze(), TRUTH.ex, 1e-6)


def test_eurostat_life_table_with_a_gap_at_birth_does_not_start_at_one():
    with pytest.warns(mt.MortalisWarning, match="missing value at age 0"):
        table = read(Eurostat.sample.replace("0.004 \t0.003 p", ": \t: "))
    assert table.ex.sel(age=0).isnull().all()


def by_cause(shares_by_year):
    rows = [
        f"A,NR,F,{age},{cause},{resid},UT,{year},{dead * share * scale:g}"
        for year, shares in shares_by_year.items()
        for cause, share in shares.items()
        for resid, scale in {"TOT_IN": 2, "TOT_RESID": 1}.items()
        for age, dead in [*zip(CODES, DEATHS, strict=True), ("Y_LT15", DEATHS[:4].sum())]
    ]
    return sdmx("HLTH_CD_ARO", rows, "freq,unit,sex,age,icd10,resid,geo")


SHORTLIST = {"C00-D48": 0.5, "C": 0.5, "C50": 0.25, "C_OTH": 0.25, "V01-Y89": 0.25, "ACC": 0.25}


def test_eurostat_causes_nest_and_are_those_of_residents():
    deaths = by_cause({2020: {"TOTAL": 1, "I": 0.25, **SHORTLIST}})
    people = stocks(2020, 2021)
    assert_rates(read(deaths, people))
    assert deaths_by_cause(read(deaths, people)) == {"I": 0.25, "C00-D48": 0.5, "V01-Y89": 0.25}
    finest = deaths_by_cause(read(deaths, people, level="finest"))
    assert finest == {"I": 0.25, "C50": 0.25, "C_OTH": 0.25, "ACC (V01-X59, Y85-Y86)": 0.25}


def test_eurostat_years_with_either_total_and_without_covid():
    earlier = {"A-R_V-Y": 1, "I": 0.25}
    later = {"TOTAL": 1, "A-R_V-Y": 0.75, "I": 0.25, "U071": 0.25}
    with pytest.warns(mt.MortalisWarning, match="less than their total"):
        table = read(by_cause({2019: earlier, 2020: later}), stocks(2019, 2020, 2021))
    assert deaths_by_cause(table, year=2019) == {"I": 0.25, "U071": 0, "all other causes": 0.75}
    assert deaths_by_cause(table, year=2020) == {"I": 0.25, "U071": 0.25, "all other causes": 0.5}


# The United Nations


def wpp_csv(names, *columns):
    header = "SortOrder,LocID,ISO3_code,Location,VarID,Variant,Time,MidPeriod,"
    lines = [
        f'1,{number},{iso},"{place}",2,Medium,2020,2020.5,{label},{age},5,'
        + ",".join(map(str, row))
        for number, iso, place in [(998, "UTO", "Utopia, North"), (999, "", "Erewhon")]
        for label, age, *row in zip(RANGES, AGES, *columns, strict=True)
    ]
    return "\n".join([f"{header}AgeGrp,AgeGrpStart,AgeGrpSpan,{names}", *lines, ""])


def wpp_sheet(title, time, ages, rows):
    header = f'Index,Variant,"Region, subregion, country or area *",Notes,Country code,{time},'
    lines = [f"1,Estimates,Utopia,,999,{when}," + ",".join(map(str, v)) for when, v in rows.items()]
    above = ["United Nations", f'"File X/1: {title} (thousands)"', ""]
    return "\n".join([*above, header + ",".join(map(str, ages)), *lines, ""])


@pytest.mark.parametrize("place", ["Utopia, North", 998, "uto"])
def test_wpp_counts_are_in_thousands(place):
    deaths = wpp_csv("DeathMale,DeathFemale", DEATHS / 500, DEATHS / 1000)
    people = wpp_csv("PopMale,PopFemale", PEOPLE / 1000, PEOPLE / 1000)
    table = read(deaths, people, select={"location": place})
    np.testing.assert_allclose(table.data["deaths"].sel(sex="female").squeeze(), DEATHS)
    assert_rates(table, 2 * DEATHS / PEOPLE, sex="male")


def test_wpp_life_table_keeps_its_own_ax():
    own = mt.LifeTable.from_rates(RATES, ages=AGES, ax=np.r_[0.3, 1, np.full(17, 2.0)]).data
    names = ["mx", "qx", "lx", "dx", "Lx", "Tx", "ex", "ax"]
    table = read(wpp_csv(",".join(names), *(own[name].values for name in names)))
    np.testing.assert_allclose(table.ex.sel(location="Erewhon").squeeze(), own["ex"])
    for case in (str.upper, str.lower):
        content = wpp_csv(case(",".join(names)), *(own[name].values for name in names))
        np.testing.assert_array_equal(read(content).ex, table.ex)


@pytest.mark.parametrize("ages", [["?", *RANGES[1:]], [*RANGES[:-1], "?"]])
def test_wpp_drops_no_column_for_its_heading(ages):
    with pytest.raises(mt.DataError, match="cannot read the age"):
        read(wpp_sheet("Female deaths", "Period", ages, {"2010-2015": DEATHS / 1000}))


def test_wpp_periods_run_from_july_to_july():
    # A population that grows along a line has 5 × its size of 1 January 2013 in person-years.
    sizes = {year: PEOPLE * (1 + (year - 2012.5) / 20) / 1000 for year in range(2005, 2020)}
    people = wpp_sheet("Female population", "Reference date (as of 1 July)", AGES, sizes)
    deaths = wpp_sheet("Female deaths", "Period", RANGES, {"2010-2015": 5 * DEATHS / 1000})
    assert_rates(read(deaths, people), sex="female")
    assert_rates(read(deaths, people, select={"year": 2010}), sex="female")
    rounded = wpp_sheet(
        "Female deaths", "Period", RANGES, {"2010-2015": (DEATHS / 200).round() + 1}
    )
    with pytest.warns(mt.MortalisWarning, match="rounded to thousands.*'Utopia'"):
        read(rounded, people)


# The World Health Organization

WHO_STARTS = [0, 1, 2, 3, 4, *range(5, 100, 5)]


def who_cells(values, ages=AGES):
    by_start = dict(zip(ages, values, strict=True))
    cells = [f"{by_start[age]:g}" if age in by_start else "" for age in WHO_STARTS]
    return ",".join([f"{sum(values):g}", *cells, "0"])


def who_deaths(rows, frmat="02", ages=AGES, deaths=DEATHS):
    names = ",".join(f"Deaths{column}" for column in range(1, 27))
    lines = [
        f"9999,,,{year},{listed},{cause},2,{frmat},08,{who_cells(deaths * share, ages)},0"
        for year, listed, cause, share in rows
    ]
    header = f"Country,Admin1,SubDiv,Year,List,Cause,Sex,Frmat,IM_Frmat,{names},IM_Deaths1"
    return "\n".join([header, *lines, ""])


WHO_PEOPLE = "\n".join(
    [
        "Country,Admin1,SubDiv,Year,Sex,Frmat," + ",".join(f"Pop{i}" for i in range(1, 27)) + ",Lb",
        *(
            f"{country},,,{year},2,02,{who_cells(PEOPLE)},1"
            for country, year in product((1111, 9999), (2019, 2020))
        ),
    ]
)


@pytest.mark.parametrize(
    ("frmat", "starts"),
    [
        ("02", AGES),
        ("4", AGES[:-2]),
        ("05", AGES[:-3]),
        ("06", AGES[:-4]),
        ("07", [0, 1, 5, 15, 25, 35, 45, 55, 65, 75]),
        ("08", [0, 1, 5, 15, 25, 35, 45, 55, 65]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*open")
def test_who_age_formats(frmat, starts):
    deaths, people = (np.add.reduceat(v, [*map(AGES.index, starts)]) for v in (DEATHS, PEOPLE))
    table = read(who_deaths([(2020, 104, "AAA", 1)], frmat, starts, deaths), WHO_PEOPLE)
    assert table.data["age"].values.tolist() == starts
    assert_rates(table, deaths / people)


def test_who_codes_of_which_nobody_died_have_no_row():
    rows = [(2019, 104, "AAA", 1), (2019, 104, "C509", 0.25), (2019, 104, "I219", 0.75)]
    rows += [(2020, 104, "AAA", 1), (2020, 104, "I219", 0.5), (2020, 104, "I64", 0.5)]
    table = read(who_deaths(rows), WHO_PEOPLE)
    assert deaths_by_cause(table, year=2020) == {"C50.9": 0, "I21.9": 0.5, "I64": 0.5}
    chapters = deaths_by_cause(read(who_deaths(rows), WHO_PEOPLE, causes="chapters"), year=2019)
    assert chapters == {"Neoplasms (C00-D48)": 0.25, "Circulatory system (I00-I99)": 0.75}


def test_who_lists_of_three_and_four_characters_meet_at_three():
    rows = [(2019, 103, "AAA", 1), (2019, 103, "I21", 1), (2020, 104, "AAA", 1)]
    rows += [(2020, 104, "I210", 0.25), (2020, 104, "I64", 0.25), (2020, 104, "I219", 0.5)]
    table = read(who_deaths(rows), WHO_PEOPLE)
    assert deaths_by_cause(table, year=2020) == {"I21": 0.75, "I64": 0.25}
    with pytest.raises(mt.DataError, match="duplicate"):
        read(who_deaths([*rows, rows[-1]]), WHO_PEOPLE)


def test_who_condensed_list_nests():
    shares = {1000: 1, 1026: 0.25, 1036: 0.25, 1064: 0.75, 1067: 0.5, 1069: 0.25}
    deaths = who_deaths([(2020, 101, *pair) for pair in shares.items()])
    assert deaths_by_cause(read(deaths, WHO_PEOPLE)) == {
        "1026 (C00-D48)": 0.25,
        "1064 (I00-I99)": 0.75,
    }
    finer = deaths_by_cause(read(deaths, WHO_PEOPLE, level=2))
    assert finer == {"1036 (C50)": 0.25, "1067 (I20-I25)": 0.5, "1069 (I60-I69)": 0.25}


def test_who_lists_that_do_not_compare():
    # B00 is all causes in ICD-9's list, and herpes in ICD-10.
    rows = [(2019, "09B", "B00", 1), (2019, "09B", "B27", 0.5)]
    rows += [(2020, 103, "AAA", 1), (2020, 103, "B00", 0.25)]
    table = advised(who_deaths(rows), WHO_PEOPLE)
    assert_rates(table, year=2019)
    assert_rates(table, year=2020)


def test_who_checks_the_total_over_ages():
    deaths = who_deaths([(2020, 104, "AAA", 1)]).replace(f",{DEATHS.sum():g},", ",99999,")
    with pytest.warns(mt.MortalisWarning, match="do not add up to Deaths1.*2"):
        read(deaths, WHO_PEOPLE)


def who_export(share=100):
    header = (
        "Region Code,Region Name,Country Code,Country Name,Year,Sex,Age group code,Age Group,"
        "Number,Percentage of cause-specific deaths out of total deaths,Age-standardized death "
        "rate per 100 000 standard population,Death rate per 100 000 population"
    )
    lines = [
        f"EU,Europe,UTO,Utopia,2020,Female,Age{i},[{age}],{dead},{share},,{1e5 * dead / people},"
        for i, (age, dead, people) in enumerate(zip(RANGES, DEATHS, PEOPLE, strict=True))
    ]
    others = [
        "EU,Europe,UTO,Utopia,2020,Female,Age_all,[All],9999,100,500.5,900.5,",
        "EU,Europe,UTO,Utopia,2020,Female,Age_unknown,[Unknown],0,,,,",
    ]
    return "\n".join(
        ["WHO Mortality Database", "Export date: 1/2/2024", "", header, *others, *lines]
    )


def test_who_export_of_the_web_pages():
    table = read(who_export())
    np.testing.assert_allclose(table.data["exposure"].squeeze(), PEOPLE)
    assert_rates(table)
    with pytest.warns(mt.MortalisWarning, match="only some causes"):
        read(who_export(share=30))


# The Global Burden of Disease

GBD_AGES = ["<1 year", *(f"{label} years" for label in RANGES[1:])]
STUDY = {
    "All causes": 1,
    "Non-communicable diseases": 0.75,
    "Neoplasms": 0.25,
    "Stroke": 0.25,
    "Injuries": 0.25,
}


def gbd(metrics=("Number", "Rate"), places=((35, "Georgia"),), shares=STUDY):
    header = "measure_id,measure_name,location_id,location_name,sex_name,age_name,cause_name,"
    ages = [*zip(GBD_AGES, DEATHS, PEOPLE, strict=True), ("Age-standardized", 1, 1)]
    lines = [
        f"1,{measure},{number},{place},Female,{age},{cause},{metric},2020,"
        f"{dead * share * (1 if metric == 'Number' else 1e5 / people)},9,1"
        for measure, (number, place), metric in product(("Deaths", "YLLs"), places, metrics)
        for cause, share in shares.items()
        for age, dead, people in ages
    ]
    return "\n".join([f"{header}metric_name,year,val,upper,lower", *lines, ""])


def test_gbd_levels_are_the_studys():
    assert_rates(read(gbd(["Rate"])))
    np.testing.assert_allclose(read(gbd()).data["exposure"].squeeze(), PEOPLE)
    assert deaths_by_cause(read(gbd())) == {"Non-communicable diseases": 0.75, "Injuries": 0.25}
    finest = deaths_by_cause(read(gbd(), level="finest"))
    assert finest == dict.fromkeys(
        ["Neoplasms", "Stroke", "rest of Non-communicable diseases", "Injuries"], 0.25
    )


@pytest.mark.parametrize("metrics", [["Rate"], ["Number", "Rate"]])
def test_gbd_has_no_rows_where_a_cause_cannot_strike(metrics):
    content = re.sub(r".*<1 year,Neoplasms.*\n", "", gbd(metrics))
    table = read(content, level=2)
    assert_rates(table)
    assert table.mx_by_cause.sel(cause="Neoplasms", age=0) == 0


def test_gbd_places_of_one_name_and_causes_without_a_total():
    table = read(gbd(["Rate"], places=[(35, "Georgia"), (533, "Georgia")]))
    assert table.data["location"].values.tolist() == ["Georgia (35)", "Georgia (533)"]
    with pytest.warns(mt.MortalisWarning, match="only some causes"):
        read(gbd(shares={"Non-communicable diseases": 0.75}))
    with pytest.raises(mt.DataError, match="only percentages"):
        read(gbd(["Percent"]))


# PC-Axis


def px(title, variables, cells, more=""):
    def quoted(values):
        return ",\n".join(f'"{value}"' for value in values)

    *stub, heading = variables
    values = "".join(f'VALUES("{name}")={quoted(own)};\n' for name, own in variables.items())
    data = cells if isinstance(cells, str) else " ".join(map(str, np.ravel(cells)))
    return (
        f'CHARSET="ANSI";\nMATRIX="X";\nTITLE="{title}";\nCONTENTS="{title}";\nUNITS="number";\n'
        f'NOTE="a; b"\n"DATA=1";\nSTUB={quoted(stub)};\nHEADING="{heading}";\n'
        f"{values}{more}DATA=\n{data};\n"
    )


PX_DEATHS = px("Deaths", {"year": [2020], "age": RANGES}, DEATHS)


@pytest.mark.parametrize(
    ("title", "times"),
    [
        ("Mean population", {2020: 1, 2021: 3}),
        ("Population 31 December", {2019: 0.9, 2020: 1.1, 2021: 3}),
        ("Population 1. January", {2019: 3, 2020: 0.9, 2021: 1.1}),
        ("Población", {"1 de julio de 2020": 1, "1 de enero de 2020": 3}),
        ("Población", {"1 de enero de 2021": 1.1, "1 de enero de 2020": 0.9}),
        ("Population at the first day of the quarter", {"2020Q1": 3, "2020Q2": 3, "2020Q3": 1}),
    ],
)
@pytest.mark.filterwarnings("ignore:missing value")
def test_px_day_of_the_population(title, times):
    people = px(title, {"time": times, "age": RANGES}, np.outer(list(times.values()), PEOPLE))
    assert_rates(read(PX_DEATHS, people), year=2020)


@pytest.mark.parametrize(
    "contents",
    [
        {"Probability of death, per mille": "qx", "Survivors of 100,000 born alive": "lx"},
        {"Survivors at age x (lx)": "lx", "Deaths at age x to x+1 (dx)": "dx"},
        {"Antal döda": "dx", "Dödsrisker (promille)": "qx", "Kvarlevande av 100 000 födda": "lx"},
        {"Riesgo de muerte": "qx", "Supervivientes": "lx", "Defunciones teóricas": "dx"},
    ],
)
def test_px_life_tables(contents):
    contents = {**contents, "Life expectancy, years": "ex"}
    cells = [TRUTH.data[name] * (1000 if name == "qx" else 1) for name in contents.values()]
    table = read(
        px("Life table", {"sex": ["Women"], "information": contents, "age": RANGES}, cells)
    )
    np.testing.assert_allclose(table.ex.squeeze(), TRUTH.ex, atol=1e-3)


def test_px_keys_dashes_and_dots():
    variables = {"region": ["North", "South", "West"], "age": ["0", "1-64", "65+"]}
    people = px("Population", variables, [1000, 60000, 9000] * 3)
    keys = 'CODES("region")="n","s","w";\nKEYS("region")=CODES;\n'
    deaths = px("Deaths", variables, '"w",4 ".." 600\n"n","-" 120 450\n', keys)
    with pytest.warns(mt.MortalisWarning):
        table = read(deaths, people, select={"region": ["North", "West"]})
    assert_rates(table, [0, 0.002, 0.05], region="North")
    assert table.ex.sel(region="West", age=0).isnull()


def test_px_hierarchy_of_causes():
    shares = {"Alla": 1, "Tumörer": 0.5, "Bröst": 0.25, "Övriga": 0.5}
    more = (
        'CODES("dödsorsak")="0","1","11","2";\nELIMINATION("dödsorsak")="Alla";\n'
        'HIERARCHIES("dödsorsak")="0","0":"1","1":"11","0":"2";\n'
    )
    deaths = px(
        "Döda", {"dödsorsak": shares, "ålder": RANGES}, np.outer([*shares.values()], DEATHS), more
    )
    declared = io.BytesIO(f'CODEPAGE="iso-8859-1";\n{deaths}'.encode("latin-1"))
    people = px("Medelfolkmängd", {"kön": ["kvinnor"], "ålder": RANGES}, PEOPLE)
    people = people.replace("kön", "region").replace("kvinnor", "Riket")
    assert deaths_by_cause(read(declared, people)) == {"Tumörer": 0.5, "Övriga": 0.5}
    finer = deaths_by_cause(read(deaths, people, level=2))
    assert finer == {"Bröst": 0.25, "rest of Tumörer": 0.25, "Övriga": 0.5}


def test_px_says_what_is_wrong():
    with pytest.raises(mt.DataError, match="18 cells where its VALUES call for 19"):
        read(PX_DEATHS.rpartition(" ")[0])
    vague = px(
        "Table 1", {"kind": ["A", "B"], "age": RANGES}, [DEATHS, PEOPLE], 'CONTVARIABLE="kind";'
    )
    with pytest.raises(mt.DataError, match=re.escape("quantity={'A': ")):
        read(vague)
    assert_rates(read(vague, quantity={"A": "deaths", "B": "exposure"}))
    huge = px("Deaths", {name: range(1000) for name in ("a", "b", "age")}, "1", 'KEYS("a")=VALUES;')
    with pytest.raises(mt.DataError, match="which is the limit"):
        read(huge)


# The Society of Actuaries

QX = np.r_[np.geomspace(0.01, 0.5, 40).round(5), 1]


def xtbml(*tables, name="Utopia, Female, ANB", content="Annuitant Mortality"):
    about = f"<ContentType>{content}</ContentType><TableName>{name}</TableName>"
    return f"<XTbML><ContentClassification>{about}</ContentClassification>{''.join(tables)}</XTbML>"


def xml_table(qx=QX, first=60, durations=(), description="", scaling=0):
    def axis(values, start):
        cells = "".join(f'<Y t="{at}">{value}</Y>' for at, value in enumerate(values, start))
        return f"<Axis>{cells}</Axis>"

    names = ["Age", "Duration"] if durations else ["Age"]
    axes = "".join(f"<AxisDef><AxisName>{name}</AxisName></AxisDef>" for name in names)
    by_issue = (
        f'<Axis t="{age}">{axis([q] * len(durations), 1)}</Axis>' for age, q in enumerate(qx)
    )
    about = f"<ScalingFactor>{scaling}</ScalingFactor>"
    about += f"<TableDescription>{description}</TableDescription>"
    values = "".join(by_issue) if durations else axis(qx, first)
    return f"<Table><MetaData>{about}{axes}</MetaData><Values>{values}</Values></Table>"


def soa_csv(*widths):
    lines = ['Table Name:,"Utopia, Male"', "Table Identity:,1", "Content Type:,CSO / CET"]
    for number, width in enumerate(widths, 1):
        lines += ["", f"Table # ,{number}", "Scaling Factor:,0"]
        lines.append('"Row, Column (if applicable)->AxisName:",Age' + ",Duration" * (width > 1))
        lines += ['"Row, Column (if applicable)->MaxScaleValue:",100', ""]
        lines.append("Row\\Column," + ",".join(map(str, range(1, width + 1))))
        lines += [f"{age}" + f",{q}" * width for age, q in enumerate(QX, 60)]
    return "\n".join(lines)


@pytest.mark.parametrize(("content", "sex"), [(xtbml(xml_table()), "female"), (soa_csv(1), "male")])
def test_soa_tables(content, sex):
    np.testing.assert_allclose(read(content).qx.sel(sex=sex, age=range(60, 101)), QX)


@pytest.mark.parametrize(
    "content", [xtbml(xml_table(durations=[1, 2]), xml_table()), soa_csv(3, 1)]
)
def test_soa_select_tables_are_refused_by_name(content):
    with pytest.raises(mt.DataError, match="a select table"):
        read(content)
    np.testing.assert_allclose(advised(content).qx.squeeze(), QX)


def test_soa_table_that_many_outlive():
    children = xtbml(xml_table([0.001] * 18, first=0))
    with pytest.warns(mt.MortalisWarning, match="end="):
        read(children)
    assert read(children, end=18).ex.squeeze()[0] == pytest.approx(17.84, abs=0.01)


def test_soa_says_what_is_wrong():
    with pytest.raises(mt.DataError, match="'Projection Scale', not yearly probabilities"):
        read(xtbml(xml_table(), content="Projection Scale"))
    with pytest.raises(mt.DataError, match="per=1000"):
        read(per_mille := xtbml(xml_table(QX * 1000, scaling=3)))
    np.testing.assert_allclose(read(per_mille, per=1000).qx.squeeze(), QX)
    with pytest.raises(mt.DataError, match="stop before 100"):
        read(soa_csv(1).rpartition("\n")[0])
    with pytest.warns(mt.MortalisWarning, match="name says female but its description male"):
        read(xtbml(xml_table(description="Males")))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_xml_entities_are_not_expanded(saved, encoding):
    other = saved("0.25", "rate.txt").as_uri()
    for declared in ('"0.25"', f'SYSTEM "{other}"'):
        content = f"<!DOCTYPE XTbML [<!ENTITY q {declared}>]>{xtbml(xml_table(['&q;', 1]))}"
        with pytest.raises(mt.DataError, match=r"entities.*not expanded"):
            read(io.BytesIO(content.encode(encoding)))


def test_xml_limits(monkeypatch):
    with pytest.raises(mt.DataError, match="no table of rates"):
        read(xtbml("<a>" * 20_000 + "</a>" * 20_000))
    monkeypatch.setattr(soa, "_MOST_TAGS", 50)
    with pytest.raises(mt.DataError, match="50 XML tags, which is the limit"):
        read(xtbml(xml_table()))


# All of them

READERS = [Eurostat, GBD, HCD, HMD, PCAxis, SOA, WHO, WPP, Wonder]


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.filterwarnings("ignore::mortalis.MortalisWarning")
def test_the_limit_on_ages_holds(reader, monkeypatch):
    monkeypatch.setattr(limits, "AGES", 2)
    with pytest.raises(mt.DataError, match="age groups, which is the limit"):
        read(reader.sample)


@pytest.mark.parametrize(
    ("content", "dimension", "label"),
    [
        (Eurostat.sample, "geo", "UT"),
        (GBD.sample, "location", "Utopia"),
        (HCD.sample, "country", "UTO"),
        (HMD.sample, "country", "Utopia"),
        (WHO.sample, "country", 9999),
        (WPP.sample, "location", "Utopia"),
        (PCAxis.sample.replace('"year"', '"edition"'), "edition", 2020),
        (SOA.sample.replace("Utopia", "Male"), "sex", "male"),
    ],
    ids=lambda value: str(value)[:12],
)
@pytest.mark.filterwarnings("ignore::mortalis.MortalisWarning")
def test_labels_and_columns_work_in_every_reader(content, dimension, label):
    plain = read(content)
    respelt = read(content, labels={dimension: {label: "female"}})
    assert respelt.data[dimension].values.ravel().tolist() == ["female"]
    renamed = read(content, columns={dimension: "group"})
    assert renamed.data.attrs["reader"] == plain.data.attrs["reader"]
    assert renamed.data["group"].values.ravel().tolist() == [label]


@pytest.mark.parametrize(
    ("content", "label"),
    [
        (Eurostat.sample, "Y_GE65"),
        (GBD.sample, "70+ years"),
        (PCAxis.sample, "65+"),
        (Wonder.sample, "85+ years"),
        (HMD.sample, "65+"),
    ],
    ids=lambda value: str(value)[:12],
)
@pytest.mark.filterwarnings("ignore::mortalis.MortalisWarning")
def test_labels_translate_an_age_that_no_reader_knows(content, label):
    table = read(content.replace(label, "Elders"), labels={"age": {"Elders": label}})
    np.testing.assert_array_equal(table.ex, read(content).ex)


def test_select_names_what_the_file_has():
    with pytest.raises(mt.DataError, match="no geo 'XX': select from 'UT'"):
        read(Eurostat.sample, select={"geo": "XX"})
    with pytest.raises(mt.DataError, match="no 'land' to select by"):
        read(WPP.sample, select={"land": "Utopia"})
    with pytest.raises(mt.DataError, match="select must give labels by dimension"):
        read(WHO.sample, select="Utopia")


def test_a_dataframe_of_a_publishers_file_is_recognised():
    frames = [pd.read_csv(io.StringIO(text)) for text in (MAGEC, stocks(2020, 2021))]
    assert_rates(read(*frames))
