"""Draw the figures of the manual: `python docs/images/make.py`."""

from pathlib import Path

import numpy as np
import xarray as xr
from PIL import Image

import mortalis as mt


def save(axes, name):
    path = Path(__file__).with_name(f"{name}.png")
    np.ravel(axes)[0].figure.savefig(path, dpi=110)
    # A palette of colours makes the file a third of the size.
    Image.open(path).convert("RGB").quantize(dither=Image.Dither.NONE).save(path, optimize=True)


denmark = mt.datasets.denmark()
men = denmark.sel(sex="male")
gain = men.decompose("year", (1943, 1983), method="arriaga")

by_group = gain.group_ages([0, 1, 15, 30, 45, 60, 75])
save(by_group.plot(), "denmark")
save(by_group.plot(hue="component"), "components")
save(men.sel(year=1983).plot(kind="balance"), "balance")

drawn = denmark.sel(year=1983).resample(200)
save(drawn.decompose("sex", ("male", "female"), method="arriaga").plot(x="cause"), "draws")

gap = denmark.decompose("sex", ("male", "female"), method="arriaga")
save(gap.plot(x="year", top=7), "over-time")
prevalence = xr.DataArray(  # made up, as in health.md
    [[0.04, 0.10, 0.22, 0.35, 0.50], [0.04, 0.08, 0.18, 0.29, 0.42]],
    {"sex": ["female", "male"], "age": [0, 15, 45, 65, 80]},
)
surveyed = denmark.sel(year=1983).add_covariate("prevalence", prevalence)
health_gap = surveyed.decompose("sex", ("male", "female"), measure="healthy_life_expectancy")
save(health_gap.group_ages([0, 15, 45, 65, 80]).plot(top=5), "health")

save(gain.plot(), "single-ages")
save(denmark.plot("mx", kind="lexis"), "lexis")
save(denmark.fit_trend("lee_carter").plot("forecast", to=2033), "fan")
save(men.sel(year=1983).fit("heligman_pollard", loss="negative_binomial").plot(), "law")
