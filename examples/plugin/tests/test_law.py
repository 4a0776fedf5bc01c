from mortalis_example.law import Beard

from mortalis.testing import LawContract


class TestBeard(LawContract):
    plugin = Beard()
    strict = True
