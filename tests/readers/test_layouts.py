"""Made-up life tables, laid out as statistical offices lay out theirs."""

import io

import numpy as np
import pandas as pd
import pytest

import mortalis as mt
from mortalis_plugins.readers.table import Table

AGES = [0, 1, *range(5, 90, 5)]
GROUPS = ["0", "1-4", *(f"{age}-{age + 4}" for age in AGES[2:-1]), "85+"]


def table_at(level):
    age = np.array([*AGES[:-1], 90])  # those in the open group are well past its start
    return mt.LifeTable.from_rates(level * (0.004 / (1 + age) + 3e-5 * 1.105**age), ages=AGES)


MEN, WOMEN, BOTH = table_at(1.3), table_at(0.8), table_at(1.0)
PEOPLE = np.linspace(90_000, 20_000, len(AGES)).round()


def of(table, *names, scale=1):
    counts = {"deaths": table.mx.values * PEOPLE, "exposure": PEOPLE}
    return [scale * (counts[n] if n in counts else table.data[n].values) for n in names]


def rows(*columns):
    """Lines of cells between semicolons; a text stands for a column of itself."""
    size = max(len(column) for column in columns if not isinstance(column, str))
    whole = [[c] * size if isinstance(c, str) else [*c, *[""] * size][:size] for c in columns]
    return "".join(";".join(map(str, row)) + "\n" for row in zip(*whole, strict=True))


def once(label):
    return [label]


def assert_holds(table, expected, **labels):
    for name in ("qx", "ex"):
        ours, theirs = table.data[name].sel(labels).squeeze(), expected.data[name]
        np.testing.assert_allclose(ours[2:], theirs[2:], rtol=1e-9)
        # Under 5, the rule for a depends on the sex, which the expected tables lack.
        np.testing.assert_allclose(ours[:2], theirs[:2], rtol=1e-3)


def assert_by_sex(table, **labels):
    assert_holds(table, MEN, sex="male", **labels)
    assert_holds(table, WOMEN, sex="female", **labels)


LIFE = ("qx", "lx", "ex")
SIDES = rows(GROUPS, *of(MEN, *LIFE), *of(WOMEN, *LIFE))
RATES = rows(GROUPS, *of(MEN, "mx"), *of(WOMEN, "mx"))
BLOCKS = [rows(GROUPS, *of(table, *LIFE)) for table in (MEN, WOMEN)]
PAIRS = np.column_stack([MEN.mx, WOMEN.mx]).ravel()
SEXES = ["male", "female"] * len(AGES)


def long(men, women):
    return rows(men, GROUPS, *of(MEN, "mx")) + rows(women, GROUPS, *of(WOMEN, "mx"))


def across(*tables):
    return ";".join(str(rate) for table in tables for rate in table.mx.values)


BY_SEX = {
    "above the first column of each block": ";Males;;;Females\nx;qx;lx;ex;qx;lx;ex\n" + SIDES,
    "above the middle": ";;Males;;;Females\nx;qx;lx;ex;qx;lx;ex\n" + SIDES,
    "above the last": ";;;Males;;;Females\nx;qx;lx;ex;qx;lx;ex\n" + SIDES,
    "beside the name of the ages": "Age;Hommes;;;Femmes\n;qx;lx;ex;qx;lx;ex\n" + SIDES,
    "above explanations": (
        "Sterbetafel\nGenaues Alter in Jahren;Männer;;;Frauen\n"
        ";Risiko im Intervall;Noch am Leben;Fernere Jahre;Risiko im Intervall;Noch am Leben;"
        "Fernere Jahre\nx;qx;lx;ex;qx;lx;ex\n" + SIDES
    ),
    "in titles side by side": (
        ";Life table for males;;;Life table for females\nAge;qx;lx;ex;qx;lx;ex\n" + SIDES
    ),
    "with a place": ";Utopia males;;;Utopia females\nAge;qx;lx;ex;qx;lx;ex\n" + SIDES,
    "over a row of units": (
        ";Males;;;Females\n;qx;lx;ex;qx;lx;ex\nAge;rate;no.;years;rate;no.;years\n" + SIDES
    ),
    "over numbered columns": ";Males;;;Females\nx;qx;lx;ex;qx;lx;ex\n1;2;3;4;5;6;7\n" + SIDES,
    "under the quantity": "Age;Death rate\n;Male;Female\n" + RATES,
    "under the word sex": "Death rates\nAge;Sex\n;Male;Female\n" + RATES,
    "in names without blanks": "age;MaleRate;FemaleRate\n" + RATES,
    "as French initials": "Taux de mortalité\nÂge;H;F\n" + RATES,
    "as Spanish initials": "Tasas de mortalidad\nEdad;H;M\n" + RATES,
    "as Spanish initials in a column": "Sexo;Edad;mx\n" + long("H", "M"),
    "as Nordic initials in a column": "Kön;Ålder;Dödstal\n" + long("M", "K"),
    "as 0 and 1": "female;age;mx\n" + long("0", "1"),
    "as true and false": "Male;age;mx\n" + long("TRUE", "FALSE"),
    "given once": "sex;age;mx\n" + long(once("m"), once("f")),
    "with the age given once": "age;sex;mx\n"
    + rows([label for group in GROUPS for label in (group, "")], SEXES, PAIRS),
    "with no names and the age given once": "Death rates\n;;2019\n"
    + rows([label for g in GROUPS for label in (f"{g} years", "")], SEXES, PAIRS),
    "in titles one below another": (
        "Table 1. Life table for males\nAge;qx;lx;ex\n{}Source: made up\n"
        "Table 2. Life table for females\nAge;qx;lx;ex\n{}".format(*BLOCKS)
    ),
    "as a name and its value": "Sex;Males\nAge;qx;lx;ex\n{}Sex;Females\nAge;qx;lx;ex\n{}".format(
        *BLOCKS
    ),
    "in the middle of a row": "Age;qx;lx;ex\n;;Males\n{};;Females\n{}".format(*BLOCKS),
    "beside their totals": (
        "Age;Deaths;Population\nMales;9999;999999\n"
        + rows(GROUPS, *of(MEN, "deaths", "exposure"))
        + "Females;9999;999999\n"
        + rows(GROUPS, *of(WOMEN, "deaths", "exposure"))
    ),
    "below another header": (
        "Males\nAge;Deaths;Population\n"
        + rows(GROUPS, *of(MEN, "deaths", "exposure"))
        + "Females\nAge;Population;Deaths\n"
        + rows(GROUPS, *of(WOMEN, "exposure", "deaths"))
    ),
    "over ages spelt two ways": "Males;;;Females\nAge;mx;;Age;mx\n"
    + rows(GROUPS, *of(MEN, "mx"), "", [f"{g} years" for g in GROUPS], *of(WOMEN, "mx")),
    "over ages across": (
        f"Death rates\n;Males{';' * len(AGES)}Females\n"
        f"Year;{';'.join(GROUPS * 2)}\n2019;{across(MEN, WOMEN)}\n"
    ),
    "as actuaries' x and y": "x;qx;lx;ex;y;qy;ly;ey\n"
    + rows(AGES, *of(MEN, *LIFE), AGES, *of(WOMEN, *LIFE)),
    "after a letter, as R names them": "age;q.male;e.male;q.female;e.female\n"
    + rows(AGES, *of(MEN, "qx", "ex"), *of(WOMEN, "qx", "ex")),
    "over symbols with footnotes": ";Males;;;Females\nAge"
    + ";qx(b);lx(a);exº(d)" * 2
    + "\n"
    + SIDES,
    "over words with footnotes": (
        "Age;Male;;;Female\n" + ";Death probability a;Number of lives b;ex" * 2 + "\n" + SIDES
    ),
    "beside those of unknown sex": "Taxa de mortalidade\nIdade;Masc;Fem;Ign\n"
    + rows(GROUPS, *of(MEN, "mx"), *of(WOMEN, "mx"), "0"),
    "as a code and a name": "sex;sex label;age;mx\n" + long("1;male", "2;female"),
    "over tables folded in two": "".join(
        f"{sex}\nAge;mx;Age (cont.);mx\n" + rows(GROUPS[:10], mx[:10], GROUPS[10:], mx[10:])
        for sex, mx in (("Males", MEN.mx.values), ("Females", WOMEN.mx.values))
    ),
    "over tables of deaths and of population": "".join(
        f"{title} by age and sex, 2019\nAge;Males;Females\n"
        + rows(GROUPS, *of(MEN, name, scale=scale), *of(WOMEN, name, scale=scale))
        for title, name, scale in (
            ("Table 1: Deaths", "deaths", 1),
            ("Table 2: Population (thousands)", "exposure", 1e-3),
        )
    ),
    "after ages across": (
        "Death rates\nYear;"
        + ";".join(f"{group}_{sex}" for group in GROUPS for sex in ("Maschi", "Femmine"))
        + f"\n2019;{';'.join(map(str, PAIRS))}\n"
    ),
    "before ages across": (
        "Death rates\nYear;"
        + ";".join(f"{sex}_{age}" for sex in ("male", "female") for age in AGES)
        + f"\n2019;{across(MEN, WOMEN)}\n"
    ),
}


@pytest.mark.parametrize("content", BY_SEX.values(), ids=BY_SEX)
def test_each_sex_gets_its_own_numbers(read, content):
    table = read(content)
    assert table.data.sizes["sex"] == 2
    assert_by_sex(table)


def test_both_sexes_beside_each(read):
    content = "Alter;Männer;;Frauen;;Männer und Frauen (Unisex-Tafel);;Alter\nx" + ";qx;ex" * 3
    columns = [column for one in (MEN, WOMEN, BOTH) for column in of(one, "qx", "ex")]
    table = read(f"{content};x\n{rows(AGES, *columns, AGES)}")
    assert_by_sex(table)
    assert_holds(table, BOTH, sex="total")


@pytest.mark.parametrize(
    ("title", "sex"),
    [
        ("Sterbetafel 2016: Männer und Frauen zusammen", None),
        ("Tavola di mortalità, uomini e donne", None),
        ("Livslängdstabell för män och kvinnor", None),
        ("Livslängdstabell för män", "male"),
        ("Isle of Man, females", "female"),
        ("Ce tableau donne la mortalité", None),
        ("Tábua completa de mortalidade - Sexo feminino", "female"),
        ("簡易生命表（男）", "male"),
    ],
)
def test_the_sex_of_a_title(read, title, sex):
    coords = read(f"{title}\nx;qx;lx;ex\n{BLOCKS[0]}").data.coords
    assert (coords["sex"].item() if "sex" in coords else None) == sex


@pytest.mark.parametrize("above", [";2010-2014;;;2015-2019", ";;2010-2014;;;2015-2019"])
def test_periods_above_blocks_keep_their_length(read, saved, above):
    content = f"{above}\nx;qx;lx;ex;qx;lx;ex\n{SIDES}"
    assert_holds(read(content), WOMEN, year=2015)
    seen = []

    class Spy(Table):
        def read(self, source):
            seen.extend(super().read(source))
            return seen

    mt.read(saved(content), format=Spy())
    assert [frame.reset_index()["year"][0] for frame in seen] == ["2010-2014", "2015-2019"]


def test_years_above_sexes_above_quantities(read):
    header = ";2018;;;;2019\n" + ";Males;;Females;" * 2 + "\nAge" + ";qx;ex" * 4 + "\n"
    columns = [c for one in (MEN, WOMEN, BOTH, MEN) for c in of(one, "qx", "ex")]
    table = read(header + rows(GROUPS, *columns))
    assert_by_sex(table, year=2018)
    assert_holds(table, BOTH, year=2019, sex="male")


def test_other_names_above_blocks_are_populations(read):
    content = ";Urban;;;Rural\nx;qx;lx;ex;qx;lx;ex\n" + SIDES
    assert_holds(read(content), WOMEN, group="Rural")
    assert_holds(read(content, across="area"), MEN, area="Urban")
    counts = rows(GROUPS, *of(MEN, "deaths", "exposure"), *of(WOMEN, "deaths", "exposure", scale=2))
    assert_holds(read("age;deaths_DE;pop_DE;deaths_NO1;pop_NO1\n" + counts), MEN, group="DE")


def test_codes_of_countries_are_no_filler_words(read):
    table = read("age;DE;NO\n" + RATES, quantity="mx", across="country")
    assert_holds(table, WOMEN, country="NO")


@pytest.mark.parametrize("quantity", ["mx", "qx"])
@pytest.mark.filterwarnings("ignore:over a year of life")
def test_a_total_among_populations(read, quantity):
    columns = [column for table in (BOTH, MEN, WOMEN) for column in of(table, quantity)]
    content = "Age;Total;North;South\n" + rows(GROUPS, *columns)
    table = read(content, quantity=quantity, across="region")
    np.testing.assert_allclose(table.qx.sel(region="Total"), BOTH.qx)
    with pytest.warns(mt.MortalisWarning, match="'Low'"):
        read(content.replace("Total", "Low"), quantity=quantity, across="region")


def test_causes_that_seem_to_name_something_else(read):
    body = rows(GROUPS, PEOPLE, *of(MEN, "deaths", "deaths", scale=0.5))
    assert_holds(read(f"Age;Population;Falls;Exposure to forces of nature\n{body}"), MEN)
    with pytest.warns(mt.MortalisWarning, match="'Men' not counted among the causes"):
        read("Age;Population;Neo;Cir;Men\n" + body.replace("\n", ";7\n"))


@pytest.mark.parametrize("code", ["SE", "ESP"])
def test_codes_of_countries_are_no_statistics(read, code):
    body = rows(GROUPS, *of(MEN, "qx", "ex"), *of(WOMEN, "qx", "ex"))
    assert_holds(read(f"age;qx_DE;ex_DE;qx_{code};ex_{code}\n{body}"), WOMEN, group=code)
    table = read(f"age;DE;{code}\n{RATES}", quantity="mx", across="country")
    assert_holds(table, WOMEN, country=code)


@pytest.mark.parametrize("gap", [[], [""]])
@pytest.mark.parametrize("leading", [[], ["2019"]])
def test_ages_that_go_on_in_a_block_to_the_right(read, gap, leading):
    columns = [GROUPS, *of(MEN, *LIFE)]
    names = [*(["Year"] if leading else []), "x", *LIFE]
    left, right = [c[:10] for c in columns], [c[10:] for c in columns]
    body = rows(*leading, *left, *gap, *[[year] * 9 for year in leading], *right)
    assert_holds(read(";".join([*names, *gap, *names]) + "\n" + body), MEN)


HEADERS = {
    "INSEE": "Âge x;Quotient de mortalité Q(x, x+1) pour 1 000;Survie S(x);Espérance de vie E(x)",
    "INSEE in words": "Âge atteint;Quotients de mortalité (pour 1 000 survivants);Survivants;"
    "Espérance de vie à l'âge x",
    "ISTAT": "Età;Probabilità di morte (per mille);Sopravviventi;Speranza di vita",
    "IBGE": "Idades Exatas (X);Probabilidades de Morte entre Duas Idades Exatas Q (X, N) (Por Mil);"
    "l ( X );Expectativa de Vida à Idade X E(X)",
    "INE": "Grupos quinquenales de edad;Riesgo de muerte (por mil);Supervivientes;"
    "Esperanza de vida",
    "CBS": "Leeftijd (op 31 december);Sterftekans (x 1 000);Levenden (tafelbevolking) (aantal);"
    "Levensverwachting (jaar)",
    "SSB": "Alder x;Dødssannsynlighet for alder x (promille);Levende ved alder x;"
    "Forventet gjenstående levetid ved alder x",
    "SCB": "ålder;Dödsrisker (‰);Kvarlevande av 100 000 levande födda;Återstående medellivslängd",
    "Finland": "Ikä;Kuolemanvaara, promillea;Elossa olevat 100 000 elävänä syntyneestä;"
    "Elinajanodote, vuotta",
    "Destatis": 'Vollendetes Alter;"Sterbe-\nwahrschein-lichkeit je 1000";Überlebende;'
    "Durchschnittliche Lebenserwartung in Jahren",
    "KOSIS": "연령별;사망확률 (‰);생존자 (명);기대여명 (년)",
    "e-Stat": "年齢;死亡率;生存数;平均余命\nx;1000qx;lx;e°x",
    "textbook": "x;qxn (per 1000);l_x;ex",
    "Denmark": "Alder;Aldersklassens dødshyppighed (pr. 1.000);Overlevende;Middellevetid (år)",
    "a power of ten": "Age;10^3 qx;lx;ex",
    "a factor": "Age;qx*1000;lx;ex",
    "no scale but that which the survivors show": "Edad;Riesgo de muerte;Supervivientes;ex",
    "units": "Age;qx;lx;ex\n(years);per 1,000;number;year",
}


@pytest.mark.parametrize("header", HEADERS.values(), ids=HEADERS)
def test_headings_in_many_languages(read, header):
    body = rows(GROUPS, *of(MEN, "qx", scale=1000), *of(MEN, "lx", "ex"))
    table = read(f"{header}\n{body}")
    assert_holds(table, MEN)
    assert "unused_columns" not in table.data.attrs
    # The printed e is checked, whatever it is called.
    wrong = rows(GROUPS, *of(MEN, "qx", scale=1000), *of(MEN, "lx"), *of(WOMEN, "ex"))
    with pytest.warns(mt.MortalisWarning, match="life expectancy"):
        read(f"{header}\n{wrong}")


def test_single_letters_of_a_life_table(read):
    names = ["qx", "Lx", "ex", "lx", "dx", "Tx", "mx"]
    table = read("age;q;L;e;l;d;T;m\n" + rows(AGES, *of(MEN, *names)))
    assert_holds(table, MEN)
    assert "sex" not in table.data.coords


def test_margins_of_error_are_no_men(read):
    header = "Females\nAge;qx;m.e.(qx);lx;ex;m.e.(ex)\n;probability;;number;year\n"
    table = read(header + rows(GROUPS, *of(WOMEN, "qx"), "0.001", *of(WOMEN, "lx", "ex"), "0.1"))
    assert_holds(table, WOMEN)
    assert table.data["sex"] == "female"


def test_the_deaths_and_years_of_a_life_table_are_no_counts(read):
    columns = of(MEN, "qx", "lx", "dx", "Lx", "ex")
    table = read("Age;qx;Survivors;Deaths;Person-years;ex\n" + rows(GROUPS, *columns))
    assert "deaths" not in table.data


def test_an_indicator_beside_two_header_rows(read):
    names = {"mx": "Tasa de mortalidad", "qx": "Riesgo de muerte", "lx": "Supervivientes"}
    names |= {"dx": "Defunciones teóricas", "ex": "Esperanza de vida"}
    ages = ['"&lt;1 year"', *GROUPS[1:]]
    body = "".join(rows(name, ages, *of(MEN, q), *of(WOMEN, q)) for q, name in names.items())
    assert_by_sex(read(";;2019;2019\nFunciones;Edad;Hombres;Mujeres\n" + body), year=2019)


def test_units_in_a_column_of_their_own(read):
    deaths = rows("Deaths", "number", GROUPS, *of(MEN, "deaths"))
    people = rows("Population", "thousands", GROUPS, *of(MEN, "exposure", scale=1e-3))
    assert_holds(read("Indicator;Unit;Age;Value\n" + deaths + people), MEN)


def test_thousands_in_a_title(saved):
    people = "Population by age (thousands)\nAge;2019\n" + rows(GROUPS, PEOPLE / 1000)
    deaths = "Deaths by age\nAge;2019\n" + rows(GROUPS, *of(MEN, "deaths"))
    assert_holds(mt.read(saved(people, "a.csv"), saved(deaths, "b.csv")), MEN)


@pytest.mark.parametrize("corner", ['"",', ""])
@pytest.mark.parametrize("years", ['"1950","1951"', '"X1950","X1951"'])
def test_a_matrix_from_r(read, corner, years):
    body = rows([f'"{age}"' for age in AGES], *of(MEN, "mx"), *of(WOMEN, "mx")).replace(";", ",")
    assert_holds(read(f"{corner}{years}\n{body}", quantity="mx"), WOMEN, year=1951)


def test_row_numbers_are_no_ages(read):
    with pytest.raises(mt.DataError, match="no column of ages"):
        read(";mx\n" + rows(range(1, 102), "0.01"))
    with pytest.raises(mt.DataError, match="no column of ages"):
        read(";oed;mx\n" + rows(range(70), range(20, 90), "0.01"))


def test_quantities_before_ages_across(read):
    names = [
        f"{q}_{g.replace('-', '_').replace('+', 'plus')}" for q in ("dth", "pop") for g in GROUPS
    ]
    values = np.concatenate(of(MEN, "deaths", "exposure"))
    content = f"year;{';'.join(names)}\n2019;{';'.join(map(str, values))}\n"
    assert_holds(read(content, columns={"dth": "deaths"}), MEN)


def test_groups_that_include_their_upper_end():
    people = pd.DataFrame({"age": np.arange(100), "deaths": 2.0, "exposure": 100.0})

    def grouped(bins, **options):
        ages = pd.cut(people["age"], [*bins, np.inf], **options)
        return people.drop(columns="age").groupby(ages, observed=True).sum()

    with pytest.warns(mt.MortalisWarning, match="upper end, and so are read as 1-5"):
        assert mt.read(grouped([0, 5, 10])).data["age"].values.tolist() == [1, 6, 11]
    with pytest.warns(mt.MortalisWarning, match="upper end"):
        table = mt.read(io.StringIO(grouped([0, 5, 10], include_lowest=True).to_csv()))
    assert table.data["age"].values.tolist() == [0, 6, 11]
    for frame in (grouped([-1, 4, 9]), grouped([0, 5, 10], right=False)):
        assert mt.read(frame).data["age"].values.tolist() == [0, 5, 10]


def test_notes_that_begin_with_a_number(read):
    assert_holds(read(f"x;qx;lx;ex\n{BLOCKS[0]}1 Provisional\n2;Revised in May\n"), MEN)


def test_coded_regions_are_no_ages(read):
    regions = ["01 Oslo", "02 Viken", "03 Agder", "04 Troms"]
    ages = [f"{group} år" for group in GROUPS]
    body = "".join(rows(once(region), ages, *of(MEN, "mx")) for region in regions)
    assert_holds(read(";;2019\n" + body, quantity="mx"), MEN, group="03 Agder")


def test_codes_beside_one_column_of_values(read):
    body = "".join(
        rows(
            f"Zeitraum;2018:2019;{code};{sex};T{i};{name}",
            range(500, 500 + len(AGES)),
            [f"Age at time of death, {group} years" for group in GROUPS],
            [f"v{code}{i}{age}" for age in AGES],
            *of(table, name),
            str(i),
        )
        for code, sex, table in ((1, "Males", MEN), (2, "Females", WOMEN))
        for i, name in enumerate(LIFE)
    )
    names = "Time label;Time;S;Sex;Table;Element;A;Age at time of death;Vector;Value;Decimals"
    table = read(f"{names}\n{body}")
    assert set(table.ex.dims) == {"age", "sex", "year"}
    assert_by_sex(table, year=2018)


@pytest.mark.parametrize(
    "other", [range(1, 20), range(19), [f"{a // 20 * 20}-{a // 20 * 20 + 19}" for a in AGES]]
)
def test_ages_go_before_their_codes_and_wider_groups(read, other):
    table = read("age group;age;mx\n" + rows(other, AGES, *of(MEN, "mx")))
    assert table.data["age"].values.tolist() == AGES


def test_codes_and_months_are_no_years(read):
    content = "agegrp;mx\n" + rows(range(1, 20), *of(MEN, "mx"))
    with pytest.raises(mt.DataError, match="1 to 19 under 'agegrp' look like the codes"):
        read(content)
    assert_holds(read(content, labels={"age": dict(enumerate(GROUPS, 1))}), MEN)
    assert read(content, columns={"agegrp": "age"}).data["age"][-1] == 19
    with pytest.raises(mt.DataError, match="not in years"):
        read("Age (months);mx\n" + rows(AGES, *of(MEN, "mx")))


@pytest.mark.parametrize("label", ["e0", "I10", "E10-E14", "D50", "P05", "J45"])
def test_a_letter_and_a_number_are_no_age(label):
    assert mt.Reader.parse_age(label) is None


def test_weeks_and_months_before_the_first_year(read):
    infants = rows(["0 週", "1", "4", "2 月", "3", "6"], "0.0005", "100000", "81.4")
    body = rows(["0 年", *AGES[1:]], *of(MEN, *LIFE))
    assert_holds(read(f"x;qx;lx;ex\n{infants}{body}"), MEN)


@pytest.mark.parametrize(
    ("name", "scale"),
    [
        ("Population (millions)", 1e-6),
        ("Population in hundreds", 1e-2),
        ("Person-months", 12),
        ("Exposure (days)", 365.25),
        ("Population at mid-month", 1),
    ],
)
def test_units_of_exposure(read, name, scale):
    body = rows(GROUPS, *of(MEN, "deaths"), *of(MEN, "exposure", scale=scale))
    assert_holds(read(f"Age;Deaths;{name}\n{body}"), MEN)


@pytest.mark.parametrize(
    "header",
    [
        "Population on 1 January\nAge;2019;2020",
        "Bevölkerung\nAlter;31.12.2018;31.12.2019",
        "Âge;Population au 1er janvier 2019;Population au 1er janvier 2020",
    ],
)
def test_populations_at_the_ends_of_the_year_are_averaged(saved, header):
    people = f"{header}\n{rows(GROUPS, PEOPLE * 1.25, PEOPLE * 0.75)}"
    deaths = "Age;Deaths 2019\n" + rows(GROUPS, *of(MEN, "deaths"))
    assert_holds(mt.read(saved(people, "a.csv"), saved(deaths, "b.csv")), MEN)


def test_rates_that_look_like_those_of_populations(read):
    content = "Death rates\nAge;France;Italy\n" + RATES
    with pytest.warns(mt.MortalisWarning, match="added up as causes.*across="):
        read(content)
    assert_holds(read(content, across="country"), WOMEN, country="Italy")
    for causes in (read(content, across="cause"), read(content.replace("Italy", "Other"))):
        np.testing.assert_allclose(causes.mx, MEN.mx + WOMEN.mx)


def test_a_cause_after_of_which_does_not_count_twice(read):
    shares = {"Cancer": 0.3, "of which lung": 0.1, "Other": 0.7}
    deaths = {cause: of(MEN, "deaths", scale=share)[0] for cause, share in shares.items()}
    wide = f"Age;Population;{';'.join(deaths)}\n" + rows(GROUPS, PEOPLE, *deaths.values())
    tall = "".join(rows(cause, GROUPS, PEOPLE, own) for cause, own in deaths.items())
    for content in (wide, f"Cause;Age;Population;Deaths\n{tall}"):
        with pytest.warns(mt.MortalisWarning, match="'of which lung'"):
            assert_holds(read(content), MEN)


def test_parts_of_a_population_are_no_deaths(read):
    with pytest.raises(mt.DataError, match="nothing says what the numbers under 'Urban', 'Rural'"):
        read("Age;Population;Urban;Rural\n" + rows(GROUPS, PEOPLE, PEOPLE * 0.6, PEOPLE * 0.4))


def test_a_second_column_of_survivors_is_no_person_years(read):
    with pytest.raises(mt.DataError, match="both give lx"):
        read("Age;lx;lx\n" + rows(GROUPS, *of(MEN, "lx"), *of(WOMEN, "lx")))


@pytest.mark.parametrize("survival", [MEN.lx.values / 1e5, 1 - MEN.qx.values])
def test_probabilities_of_surviving_from_birth_or_through_one_group(read, survival):
    content = "Age;Survival probability;ex\n" + rows(GROUPS, survival, *of(MEN, "ex"))
    assert_holds(read(content), MEN)


def test_the_scale_of_a_title_where_the_rates_are_too_low_to_show_it(read):
    content = "Death rates (%)\nAge;2019\n" + rows(GROUPS[:9], MEN.mx.values[:9] * 100)
    np.testing.assert_allclose(read(content, end=40).mx.squeeze(), MEN.mx[:9])


def test_a_total_beside_the_years(read):
    body = rows(GROUPS, *of(MEN, "mx"), *of(WOMEN, "mx"), *of(BOTH, "mx"))
    assert_holds(read(f"Death rates\nAge;2018;2019;Average\n{body}"), WOMEN, year=2019)


def test_deaths_by_month(read):
    def by_month(share):
        counts = (*of(MEN, "deaths", scale=1 / 12), *of(MEN, "exposure", scale=share))
        return rows("Jan", GROUPS, *counts) + rows("Feb", GROUPS, *counts, "")

    with pytest.warns(mt.MortalisWarning) as said:
        read("Month;Age;Deaths;Population\n" + by_month(1))
    assert any("deaths are by month" in str(warning.message) for warning in said)
    content = "Month;Age;Deaths;Exposure\n" + by_month(1 / 12).partition("Feb")[0]
    assert_holds(read(content), MEN)


# What the user says


@pytest.mark.parametrize("name", ["D", "F", "Lower", "Population 1918", "n", "Ex", "Year", "Notes"])
def test_the_user_names_the_deaths(read, name):
    body = rows(GROUPS, *of(MEN, "exposure", "deaths"), "500", "700")
    table = read(f"age;population;{name};arrivals;departures\n{body}", columns={name: "deaths"})
    assert type(table) is mt.LifeTable
    assert_holds(table, MEN)


def test_the_users_column_replaces_the_usual_one(read):
    body = rows("x", "m", GROUPS, *of(MEN, "deaths"), *of(WOMEN, "deaths"), PEOPLE)
    columns = {"imputed": "deaths", "s": "sex"}
    table = read(f"sex;s;age;imputed;deaths;exposure\n{body}", columns=columns)
    assert_holds(table, MEN, sex="male")


def test_names_that_differ_only_in_case(read):
    body = rows(GROUPS, *of(MEN, "deaths", "exposure"))
    assert_holds(read(f"age;k;K\n{body}", columns={"k": "deaths", "K": "exposure"}), MEN)


def test_labels_apply_before_the_layout_is_judged(read):
    words = dict(zip("abcdefghijklmnopqrs", GROUPS, strict=True))
    labels = {"age": {f"g{w}": age for w, age in words.items()}}
    labels["sex"] = {"Dynion": "male", "Merched": "female"}
    ages = list(labels["age"])
    wide = "Age;Dynion;Merched\n" + rows(ages, *of(MEN, "mx"), *of(WOMEN, "mx"))
    tall = f"Age;mx\nDynion\n{rows(ages, MEN.mx.values)}Merched\n{rows(ages, WOMEN.mx.values)}"
    sideways = f"sex;{';'.join(ages)}\nDynion;{across(MEN)}\nMerched;{across(WOMEN)}\n"
    for content in (wide, tall, sideways):
        assert_by_sex(read(content, labels=labels, quantity="mx"))


def test_labels_leave_rows_out_and_name_indicators(read):
    kinds = {"Marwolaethau": "deaths", "Poblogaeth": "exposure"}
    body = "".join(rows(kind, GROUPS, *of(MEN, name)) for kind, name in kinds.items())
    content = f"Math;Age;Value\n{body}Poblogaeth;6 months;5\nArall;0;5\n"
    labels = {"Math": kinds | {"Arall": None}, "age": {"6 months": None}}
    assert_holds(read(content, labels=labels), MEN)


# Numbers that go unused

COUNTS = "Age;Deaths;Population\n" + rows(GROUPS, *of(MEN, "deaths", "exposure"))
DOUBTED = {
    "another q": (
        "Age;qx;qx smoothed\n" + rows(GROUPS, *of(MEN, "qx"), *of(BOTH, "qx")),
        "'qx smoothed' look like qx",
    ),
    "unknown rates": ("Age;mx;Merched\n" + RATES, "'Merched' look like mx"),
    "unknown probabilities in a life table": (
        "Age;qx;lx;ex;Merched\n" + rows(GROUPS, *of(MEN, *LIFE), *of(WOMEN, "qx")),
        "'Merched' look like qx",
    ),
    "a sex that M may not stand for": (
        "Sexo;Edad;mx\n" + rows("M", GROUPS, *of(WOMEN, "mx")),
        "'M' is read as male",
    ),
    "probabilities by cause": (
        "Age;qx cancer;qx other\n" + rows(GROUPS, *of(MEN, "qx"), *of(WOMEN, "qx")),
        "each get a life table",
    ),
    "a table above": (
        "Oed;Cyfradd\n" + rows(GROUPS, *of(WOMEN, "mx")) + COUNTS,
        "from line 2 on look like a table by age",
    ),
    "a table below and to the right": (
        COUNTS + ";;;Oed;Cyfradd\n" + rows("", "", "", GROUPS, *of(WOMEN, "mx")),
        "from line 22 on look like a table by age",
    ),
    "a last row without its age": (
        "Age;mx\n" + rows(AGES[:-1], *of(MEN, "mx")),
        "line 20 has numbers but no age",
    ),
    "another indicator": (
        "Indicator;Age;Value\n"
        + rows("Deaths", GROUPS, *of(MEN, "deaths"))
        + rows("Population", GROUPS, PEOPLE)
        + rows("Cancer", GROUPS, "3"),
        "rows of 'Cancer' are not used",
    ),
}


@pytest.mark.filterwarnings("ignore:the last rate is too low", "ignore:over a year of life")
@pytest.mark.parametrize(("content", "words"), DOUBTED.values(), ids=DOUBTED)
def test_numbers_like_those_of_the_table_are_not_dropped_in_silence(read, content, words):
    with pytest.warns(mt.MortalisWarning, match=words):
        read(content)


QUIET = {
    "births and errors": "Age;Deaths;Population;Births;se;Area\n"
    + rows(GROUPS, *of(MEN, "deaths", "exposure"), PEOPLE * 0.9, "0.1", "12"),
    "expected deaths": "Age;Actual deaths;Exposure;Expected deaths\n"
    + rows(GROUPS, *of(MEN, "deaths", "exposure"), *of(BOTH, "deaths")),
    "healthy life expectancy": f"Healthy life expectancy at birth: 61.5\n{COUNTS}",
    "a right e0 in every row": "Age;mx;e0\n" + rows(GROUPS, *of(MEN, "mx"), str(MEN.ex.values[0])),
    "a note in the margin": "Age;mx\n" + rows(GROUPS, *of(MEN, "mx"), "", ["z"], [1.96]),
    "bounds": "Age;mx;mx_l95;Var(mx)\n" + rows(GROUPS, *of(MEN, "mx"), *of(BOTH, "mx", "mx")),
    "parts of the population": "Age;Deaths;Population;Single;Married\n"
    + rows(GROUPS, *of(MEN, "deaths", "exposure"), PEOPLE * 0.6, PEOPLE * 0.4),
    "the median age": COUNTS + "Median age;80.1;40.2\n",
    "unnamed totals": COUNTS + f";{sum(*of(MEN, 'deaths'))};{PEOPLE.sum()}\n",
    "a list of tables": "".join(f"{i};Table of {1990 + i};{i * 7}\n" for i in range(1, 9)) + COUNTS,
    "a right e in the title": f"Life expectancy at birth: {MEN.ex.values[0]:.1f}\n{COUNTS}",
}


@pytest.mark.parametrize("content", QUIET.values(), ids=QUIET)
def test_other_numbers_pass_without_a_word(read, content):
    assert_holds(read(content), MEN)


@pytest.mark.parametrize(
    "content",
    [
        f"Life expectancy at birth: 61.5 years\n{COUNTS}",
        f"{COUNTS}e0;61.5\n",
        f"{COUNTS}Life expectancy at age 20: 61.5\n",
        "Age;mx;e0\n" + rows(GROUPS, *of(MEN, "mx"), "61.5"),
        "Age;mx\n"
        + rows(GROUPS, *of(MEN, "mx"), "", ["", "Lebenserwartung bei Geburt"], ["", 61.5]),
        f"Death rates\nAge;Male;Female\n{RATES}e0;{MEN.ex.values[0]:.1f};61.5\n",
        f"{COUNTS}Espérance de vie à la naissance : 61,5 ans\n",
        "Age;mx;;Age;ex\n" + rows(GROUPS, *of(MEN, "mx"), "", ["0", "85+"], [61.5, 4.0]),
    ],
)
def test_a_printed_e_is_checked_wherever_it_stands(read, content):
    with pytest.warns(mt.MortalisWarning, match="61.5"):
        read(content)


# Workbooks


@pytest.fixture
def book(tmp_path):
    def write(**sheets):
        with pd.ExcelWriter(tmp_path / "book.xlsx") as writer:
            for name, text in sheets.items():
                cells = pd.Series(text.splitlines()).str.split(";", expand=True)
                cells.to_excel(writer, sheet_name=name, index=False, header=False)
        return tmp_path / "book.xlsx"

    return write


def titled(title, table):
    return f"{title}\nAge;qx;lx;ex\n{rows(GROUPS, *of(table, *LIFE))}"


def test_a_place_and_a_sex_in_the_name_of_each_sheet(book):
    tables = {"Males": MEN, "Females": WOMEN, "Both sexes": BOTH}
    sheets = {f"{p} - {s}": titled("", t) for p in ("Man.", "Ont.") for s, t in tables.items()}
    table = mt.read(book(Notes="Age;in years", **sheets))
    assert_by_sex(table, sheet="Man.")
    assert_holds(table, BOTH, sheet="Ont.", sex="total")


def test_sheets_told_apart_by_their_titles(book):
    titles = {"the total population": BOTH, "males": MEN, "females": WOMEN}
    sheets = {f"Table {i}": titled(f"Life table for {t}", titles[t]) for i, t in enumerate(titles)}
    table = mt.read(book(**sheets))
    assert table.ex.dims == ("age", "sex")
    assert_by_sex(table)
    years = {"Sheet1": titled("Life table 2018", MEN), "Sheet2": titled("Life table 2019", WOMEN)}
    assert_holds(mt.read(book(**years)), WOMEN, year=2019)


def test_initials_as_the_names_of_sheets(book):
    assert_by_sex(mt.read(book(H=titled("", MEN), M=titled("", WOMEN))))
    assert mt.read(book(M=titled("Tábua - Mulheres", WOMEN))).data["sex"] == "female"


def test_a_place_and_a_quantity_in_the_name_of_each_sheet(book):
    sheets = {
        f"{place} {name}": "Age;2019\n" + rows(GROUPS, *of(table, name, scale=scale))
        for place, table, scale in (("North", MEN, 1), ("South", WOMEN, 2))
        for name in ("deaths", "exposure")
    }
    assert_holds(mt.read(book(**sheets)), WOMEN, sheet="South")


def test_a_total_and_a_summary_among_the_sheets(book):
    summary = "Age;ex 2017;ex 2018\n0;75;76\n65;15;16"
    table = mt.read(book(Total=titled("", BOTH), North=titled("", MEN)))
    assert_holds(table, BOTH, sheet="Total")
    sheets = {"2017-2019": titled("", MEN), "2016-2018": titled("", BOTH), "Summary": summary}
    assert_holds(mt.read(book(**sheets)), MEN, year=2017)


def test_the_period_of_the_deaths_in_a_title(saved, read):
    five_years = of(MEN, "deaths", scale=5)
    deaths = saved("Deaths, 2015-2019\nAge;Total\n" + rows(GROUPS, *five_years), "a.csv")
    people = saved("Age;Population\n" + rows(GROUPS, PEOPLE), "b.csv")
    with pytest.warns(mt.MortalisWarning, match="2015-2019.*population_at"):
        mt.read(deaths, people)
    assert_holds(mt.read(deaths, people, population_at="middle"), MEN)
    title = "Deaths in 2015-19 and the mid-2017 population"
    with pytest.warns(mt.MortalisWarning, match="both 2015-19 and 2017"):
        read(f"{title}\nAge;Deaths;Population\n" + rows(GROUPS, *five_years, PEOPLE))


def test_the_name_of_a_file_makes_no_counts_of_rates(read):
    with pytest.raises(mt.DataError, match='quantity="mx"'):
        read("Age;Males;Females\n" + RATES, name="population_mortality.csv")


def test_a_misspelt_quantity(read):
    with pytest.raises(mt.DataError, match=r"did you mean columns=\{'Deaths': 'deaths'"):
        read(COUNTS, columns={"Deaths": "deths"})


def test_a_sheet_for_each_year_of_birth(book):
    sheets = {"1876": titled("Year of birth 1876", MEN), "1877": titled("Cohort 1877", WOMEN)}
    assert_holds(mt.read(book(**sheets)), WOMEN, cohort=1877)


@pytest.mark.parametrize("names", ["Age;Shoe size", "Oed;Cyfradd"])
def test_a_sheet_of_other_numbers_by_age_is_named(book, names):
    path = book(Table=titled("", MEN), Other=f"{names}\n{rows(AGES, '38.5')}")
    with pytest.warns(mt.MortalisWarning, match="sheet 'Other'.*sheet="):
        assert_holds(mt.read(path), MEN)
    assert_holds(mt.read(path, sheet="Table"), MEN)


# Advice

ADVISED = {
    "unknown ages": "Oed;mx\n" + rows(AGES, *of(MEN, "mx")),
    "unknown rates": "Age;Cyfradd\n" + rows(AGES, *of(MEN, "mx")),
    "unknown rates beside exposure": "Age;Exposure;M\n" + rows(AGES, *of(MEN, "exposure", "mx")),
    "unknown deaths": "Age;Population;D;Births\n" + rows(AGES, *of(MEN, "exposure", "deaths"), "9"),
    "unknown counts": "xi;Pi;Di\n" + rows(AGES, *of(MEN, "exposure", "deaths")),
    "unknown survivors": "Age;A2007;B2007\n" + rows(AGES, *of(MEN, "lx", "lx")),
    "an unknown first age": f"year;babies;{';'.join(GROUPS[1:])}\n2019;{across(MEN)}\n",
    "rates twice": "Age;mx;Death rate\n" + RATES,
    "years twice": "Year;Period;Age;mx\n" + rows("2019", range(1990, 2009), AGES, *of(MEN, "mx")),
    "causes twice": "cause;age;a;b\n"
    + "".join(rows(cause, AGES, *of(MEN, "mx", "mx", scale=0.5)) for cause in ("u", "v")),
}


def following_advice(path):
    options = {}
    for _ in range(3):
        try:
            return mt.read(path, **options), options
        except mt.DataError as error:
            message, remedy = str(error), error.remedy
        assert remedy, message
        assert all(f"{name}=" in message for name in remedy)
        options |= remedy
    raise AssertionError(options)


@pytest.mark.parametrize("content", ADVISED.values(), ids=ADVISED)
def test_advice_works_when_followed(saved, content):
    table, options = following_advice(saved(content))
    assert options
    first = table.qx.isel(dict.fromkeys(table.qx.dims[1:], 0))
    np.testing.assert_allclose(first, MEN.qx, rtol=1e-9)


@pytest.mark.parametrize(
    ("other", "title"),
    [
        (titled("", WOMEN), ""),
        (titled("Females", WOMEN).replace(";0.", ";x0.", 1), "Males"),
        ("Age;deaths\n0;1\n1;2", "Males"),
    ],
    ids=["the same ages", "a fault", "no sex"],
)
def test_advice_on_sheets_works_when_followed(book, other, title):
    path = book(Sheet1=other, Final=titled(title, MEN))
    with pytest.raises(mt.DataError, match="'Sheet1'"):
        mt.read(path)
    assert_holds(following_advice(path)[0], MEN)


def test_shares_in_a_second_file_may_be_a_covariate(saved):
    paths = saved(COUNTS, "a.csv"), saved("Age;Limited\n" + rows(GROUPS, "0.25"), "b.csv")
    with pytest.raises(mt.DataError, match="covariates='Limited'"):
        mt.read(*paths)
    assert_holds(mt.read(*paths, covariates="Limited"), MEN)


def test_a_refusal_quotes_headings_and_no_data(read):
    content = f"{'Long notes. ' * 60};more\nPlace;Income\nSecret;12\nHidden;13\n"
    with pytest.raises(mt.DataError, match="among 'Place', 'Income':") as refusal:
        read(content)
    assert len(str(refusal.value)) < 250


def _lines(header, rows, separator=","):
    return "\n".join([header, *(separator.join(map(str, row)) for row in rows)]) + "\n"


SURVIVING = mt.LifeTable.from_rates(3e-4 + 3e-5 * np.exp(0.097 * np.arange(101)), ages=range(101))
Q, L, M = (SURVIVING.data[name].values for name in ("qx", "lx", "mx"))


@pytest.mark.parametrize("name", ["q[x]", "q[x-1]+1", "qx+2"])
def test_select_rates_give_way_to_the_ultimate_ones(read, name):
    with pytest.warns(mt.MortalisWarning, match="look like qx but are not used"):
        table = read(_lines(f"x,{name},qx", zip(range(101), 0.7 * Q, Q, strict=True)))
    np.testing.assert_allclose(table.qx, Q)


@pytest.mark.parametrize("name", ["ASMR", "l[x]", "w", "M", "f(x)", "AR", "kon"])
def test_a_stray_column_is_no_second_quantity_and_no_label(read, name):
    stray = np.linspace(5, 9, 101)
    table = read(_lines(f"age,{name},mx,qx,lx", zip(range(101), stray, M, Q, L, strict=True)))
    assert table.qx.dims == ("age",)
    np.testing.assert_allclose(table.qx[:-1], Q[:-1])


def test_periods_that_are_no_years_keep_their_name(read):
    rows = [(period, age, M[age]) for period in ("before", "after") for age in range(101)]
    table = read(_lines("Periode,age,mx", rows))
    assert table.data["periode"].values.tolist() == ["before", "after"]


def test_a_symbol_with_a_blank_beside_a_sex(read):
    table = read(_lines("age,q x Females,q x Males", zip(range(101), Q, Q**0.9, strict=True)))
    np.testing.assert_allclose(table.qx.sel(sex="female"), Q)


@pytest.mark.parametrize(("names", "v"), [("Geslacht,Leeftijd", "female"), ("Sexo,Edad", "male")])
def test_the_sexes_m_and_v_go_by_the_language(read, names, v):
    rows = [(sex, age, k * M[age]) for sex, k in (("M", 2), ("V", 1)) for age in range(101)]
    np.testing.assert_allclose(read(_lines(f"{names},mx", rows)).mx.sel(sex=v), M)
    with pytest.raises(mt.DataError, match=r"labels=.*'V'"):
        read(_lines("Sex,Age,mx", rows))


def test_ages_in_several_words_where_blanks_part_the_cells(read):
    ages = ["Under 1", "1 to 4", *range(5, 98), "98 and over"]
    rows = zip([2019] * 96, ages, M[5:], strict=True)
    table = read(_lines("Deaths by Age and year\nYear Age mx", rows, "  "))
    assert table.data["age"].values.tolist() == [0, 1, *range(5, 99)]
    np.testing.assert_allclose(table.mx.squeeze(), M[5:])


@pytest.mark.parametrize("spelling", ["Age {}", "{0}_{0}"])
def test_more_spellings_of_the_ages_across(read, spelling):
    header = ",".join(["Sex", *map(spelling.format, range(100)), "100+"])
    table = read(_lines(header, [("F", *M), ("M", *2 * M)]), quantity="mx")
    np.testing.assert_allclose(table.mx.sel(sex="female"), M)


def test_the_number_of_a_series_that_runs_through_the_years(read):
    rows = [
        (year, place, age, name, f"v{place}{age}{name}", k * values[age])
        for year in (2018, 2019)
        for place in ("North", "South")
        for age in range(101)
        for name, k, values in (("qx", 1000, Q), ("lx", 1, L))
    ]
    for order in (rows, sorted(rows, key=lambda row: row[2])):
        table = read(_lines("REF_DATE,GEO,Age,Element,VECTOR,VALUE", order))
        assert table.qx.dims == ("age", "year", "geo")
        np.testing.assert_allclose(table.qx.sel(year=2019, geo="South"), Q)


@pytest.mark.parametrize(
    ("note", "per"),
    [
        ("Note: Rates per 1,000 population.", 1000),
        ("* rates in per cent", 100),
        ("Note: crude rates per 1,000 are in table 2.", 1),
    ],
)
@pytest.mark.parametrize("end", [50, None])
def test_a_scale_in_a_footnote(read, note, per, end):
    rates = (3 * M)[:end]
    table = read(_lines("age,death rate", enumerate(per * rates)) + note, end=end)
    np.testing.assert_allclose(table.mx, rates)


@pytest.mark.parametrize(
    ("title", "note", "of_deaths", "of_people"),
    [
        ("", "Note: population in thousands.", 1, 1000),
        ("Population in thousands\n", "", 1, 1000),
        ("", "Figures in thousands", 1000, 1000),
        ("", "Note: population rounded to thousands.", 1, 1),
    ],
)
def test_the_unit_of_counts_in_a_title_or_a_footnote(read, title, note, of_deaths, of_people):
    rows = zip(range(101), 4e4 * M / of_deaths, [4e4 / of_people] * 101, strict=True)
    table = read(title + _lines("age,deaths,population", rows) + note)
    np.testing.assert_allclose(table.data["exposure"], 4e4)
    np.testing.assert_allclose(table.data["deaths"], 4e4 * M)


def test_a_range_of_dates_in_a_title_is_no_period(read):
    rows = zip(range(101), 4e4 * M, [4e4] * 101, strict=True)
    title = "From 1 January 2019 to 31 December 2019\n"
    np.testing.assert_allclose(read(title + _lines("age,deaths,population", rows)).mx, M)


def test_a_life_expectancy_in_a_footnote_leaves_the_table_to_its_counts(read):
    rows = zip(range(101), 4e4 * M, [4e4] * 101, M.round(3), strict=True)
    note = f"Life expectancy at birth is {SURVIVING.ex.values[0]:.1f}"
    np.testing.assert_allclose(read(_lines("age,deaths,population,mx", rows) + note).mx, M)


@pytest.mark.parametrize("beside", ["Lx", "ex"])
@pytest.mark.parametrize("is_fraction", [True, False])
def test_a_that_is_a_fraction_of_the_interval(beside, is_fraction):
    abridged = SURVIVING.abridge([0, 1, *range(5, 90, 5)])
    frame = abridged.to_dataframe()[["qx", "ax", "lx", beside]]
    if is_fraction:
        frame["ax"] /= [1, 4, *[5] * 16, 1]
    np.testing.assert_allclose(mt.read(frame.round(8)).ex, abridged.ex, rtol=1e-6)


def test_populations_by_group_beside_deaths_that_pass_for_causes():
    ages = pd.Index(range(101), name="age")
    deaths = pd.DataFrame({"Urban": 4e4 * M, "Rural": 2e4 * M}, ages)
    people = pd.DataFrame({"Urban": 4e4, "Rural": 1e4}, ages)
    quantity = ("deaths", "exposure")
    with pytest.raises(mt.DataError, match='across="group"') as refusal:
        mt.read(deaths, people, quantity=quantity)
    table = mt.read(deaths, people, quantity=quantity, **refusal.value.remedy)
    np.testing.assert_allclose(table.mx.sel(group="Rural"), 2 * M)
