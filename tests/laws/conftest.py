import pandas as pd
import pytest

import mortalis as mt


@pytest.fixture(scope="session")
def men(denmark):
    return denmark.sel(sex="male", year=1983).all_causes()


@pytest.fixture(scope="session")
def pair(denmark):
    return denmark.sel(year=1983)


@pytest.fixture(scope="session")
def french(published):
    """Reads one of the HMD's files for France."""

    def read(name):
        path = published / "hmd/france" / f"{name}_1x1.txt"
        frame = pd.read_csv(path, skiprows=2, sep=r"\s+", na_values=".")
        index = [
            frame["Age"].str.rstrip("+").astype(int).rename("age"),
            frame["Year"].rename("year"),
        ]
        return frame.set_index(index).to_xarray()

    return read


@pytest.fixture(scope="session")
def french_counts(french):
    rates, exposure = (french(name)[["Female", "Male"]] for name in ("Mx", "Exposures"))
    return (rates * exposure).to_dataarray("sex"), exposure.to_dataarray("sex")


@pytest.fixture(scope="session")
def france(french_counts):
    return mt.LifeTable.from_counts(*french_counts)
