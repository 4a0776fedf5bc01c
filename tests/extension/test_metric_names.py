"""A metric may use, for ends of its own, the names of methods that it need not have."""

import attrs
import pytest
import xarray as xr

import mortalis as mt


class Plain(mt.Metric):
    name = "plain"

    def compute(self, table):
        return table.Tx[..., 0]


@pytest.mark.parametrize("name", ["limits", "least_deaths"])
@pytest.mark.parametrize("value", [(20, 65), attrs.field(default=3), lambda self: 1])
def test_as_an_option_a_note_or_a_method(denmark, name, value):
    table = denmark.sel(year=1983).all_causes().abridge()
    own, plain = attrs.frozen(type("Own", (Plain,), {name: value}))(), attrs.frozen(Plain)()
    xr.testing.assert_allclose(table.interval(own), table.interval(plain))
    xr.testing.assert_allclose(table.standard_error(own), table.standard_error(plain))
