"""One cube of numbers, with each dimension put at random down the rows, across or in sections."""

import io
import itertools
import random

import numpy as np
import pytest

import mortalis as mt

AGES = np.array([0, 1, *range(5, 90, 5)])
GROUPS = ["0", "1-4", *(f"{age}-{age + 4}" for age in AGES[2:-1]), "85+"]
YEARS = [2018, 2019]
TYPICAL = np.append(AGES[:-1], 90)
RATES = np.multiply.outer([[1.4, 1.15], [0.9, 0.7]], 0.004 / (1 + AGES) + 3e-5 * 1.105**TYPICAL)
PEOPLE = np.multiply.outer([[1, 3], [2, 4]], np.linspace(90_000, 20_000, len(AGES)).round())
DEATHS = (RATES * PEOPLE).round()  # some of which look like years
NUMBERS = np.array([DEATHS, PEOPLE], dtype=int)
DIMS = ["quantity", "sex", "year", "age"]

LANGUAGES = [
    ("Measure Sex Year Age Value", "Deaths Population", "Males Females", " years"),
    ("Indicateur Sexe Année Âge Valeur", "Décès Population", "Hommes Femmes", " ans"),
    ("Merkmal Geschlecht Jahr Alter Wert", "Gestorbene Bevölkerung", "männlich weiblich", " Jahre"),
    ("Indicador Sexo Año Edad Valor", "Defunciones Población", "Hombres Mujeres", " años"),
    ("Onderwerp Geslacht Jaar Leeftijd Waarde", "Overledenen Bevolking", "Mannen Vrouwen", " jaar"),
    ("Tabellinnehåll Kön År Ålder Värde", "Döda Medelfolkmängd", "män kvinnor", " år"),
]


def combinations(dims, labels):
    return list(itertools.product(*(range(len(labels[dim])) for dim in dims)))


def spelt(keys, dims, labels, once):
    """The labels of each key: all of them, or only those that differ from the key before."""
    for before, key in itertools.pairwise([(), *keys]):
        yield [
            "" if once and before[: i + 1] == key[: i + 1] else labels[dim][key[i]]
            for i, dim in enumerate(dims)
        ]


def laid_out(seed):
    chance = random.Random(seed)
    names, quantities, sexes, unit = chance.choice(LANGUAGES)
    *names, value = names.split()
    ages = chance.choice([AGES, GROUPS, [group + unit for group in GROUPS]])
    labels = dict(zip(DIMS, [quantities.split(), sexes.split(), YEARS, ages], strict=True))
    places = {dim: chance.choice("ddaas" if dim != "age" else "ddda") for dim in DIMS}
    order = chance.sample(DIMS, len(DIMS))
    down, across, apart = ([dim for dim in order if places[dim] == one] for one in "das")
    once, merged, repeats_header = (chance.random() < 0.5 for _ in range(3))

    columns = combinations(across, labels)
    levels = list(zip(*spelt(columns, across, labels, merged), strict=True)) or [[value]]
    corner = [names[DIMS.index(dim)] for dim in down] or [""]
    header = [[*[""] * len(corner), *level] for level in levels]
    header[chance.choice([0, -1])][: len(corner)] = corner

    lines = [["Table 3. Utopia"]] * chance.randrange(2)
    lines += [] if repeats_header else header
    blocks, rows = combinations(apart, labels), combinations(down, labels)
    for block, titles in zip(blocks, spelt(blocks, apart, labels, once=True), strict=True):
        lines += [[title] for title in titles if title]
        lines += header if repeats_header else []
        for row, cells in zip(rows, spelt(rows, down, labels, once), strict=True):
            keys = (dict(zip(apart + down + across, block + row + c, strict=True)) for c in columns)
            lines.append((cells or [""]) + [NUMBERS[tuple(map(key.get, DIMS))] for key in keys])
    lines += [["Source: made up"]] * chance.randrange(2)
    return "".join(";".join(map(str, line)) + "\n" for line in lines)


@pytest.mark.parametrize("seed", range(60))
def test_every_number_finds_its_place(seed):
    data = mt.read(io.StringIO(laid_out(seed))).data
    data = data.sel(sex=["male", "female"], year=YEARS, age=AGES).transpose("sex", "year", "age")
    np.testing.assert_array_equal(data["deaths"], DEATHS)
    np.testing.assert_array_equal(data["exposure"], PEOPLE)
