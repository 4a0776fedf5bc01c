"""Module paths that released pickles name, and where their contents live now."""

import sys

from mortalis.analysis.decomposition import comparison, pairs, result
from mortalis.analysis.laws import law_fit
from mortalis.analysis.transform import sums

_MOVED = {
    "mortalis.analysis.comparison": comparison,
    "mortalis.analysis.decompose": pairs,
    "mortalis.analysis.law_fit": law_fit,
    "mortalis.analysis.regroup": sums,
    "mortalis.analysis.result": result,
}


def install_aliases() -> None:
    """Let `pickle` find each moved module under its old name."""
    sys.modules.update(_MOVED)
