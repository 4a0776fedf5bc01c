"""A law may use, for ends of its own, the names that the framework reads."""

import attrs
import pytest
from numpy.testing import assert_allclose

import mortalis as mt

NAMES = ["fixed", "ages", "title", "against", "relational", "meaningful", "integrated"]


class Plain(mt.Law):
    name = "plain"
    bounds = {"end": (1e-9, 1.0), "c": (1.0, 1.3)}  # noqa: RUF012

    def curve(self, x, end, c):
        return end * c**x

    def starts(self, data):
        return [dict(zip(self.bounds, data.trend(40, 90), strict=True))]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("value", [True, "a note", attrs.field(default=True), lambda self: 1])
def test_as_an_option_a_note_or_a_method(men, name, value):
    law = attrs.frozen(type("Own", (Plain,), {name: value}))()
    expected = men.fit("gompertz", ages=(40, 89)).predict(95)
    assert_allclose(men.fit(law, ages=(40, 89)).predict(95), expected, rtol=1e-6)


def test_as_a_parameter():
    table = mt.LifeTable.from_law(attrs.frozen(Plain)(), end=1e-4, c=1.09)
    assert_allclose(table.mx, mt.LifeTable.from_law("gompertz", B=1e-4, c=1.09).mx)
