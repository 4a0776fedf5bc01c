import numpy as np
import pytest
from matplotlib import pyplot


@pytest.fixture(autouse=True)
def close_figures():
    pyplot.close("all")  # a test in another folder may have left one open
    yield
    pyplot.close("all")


@pytest.fixture
def boxes():
    """Reads the bars of an Axes back as (x0, x1, y0, y1), each layers × bars."""

    def read(ax):
        corners = np.array([[p.vertices[:4] for p in c.get_paths()] for c in ax.collections])
        return corners[..., 0, 0], corners[..., 2, 0], corners[..., 0, 1], corners[..., 2, 1]

    return read


@pytest.fixture
def legend():
    """Reads the entries of the figure's legend."""
    return lambda ax: [entry.get_text() for entry in ax.figure.legends[0].get_texts()]
