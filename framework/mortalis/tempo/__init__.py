"""Is a fall in mortality the removal of deaths, or their delay? Models of both.

Source: Hervé Le Bras (2005), "Mortality tempo versus removal of causes of mortality",
Demographic Research 13(25), 615-640.
"""

from mortalis.tempo._measures import bias, mean_lifespans
from mortalis.tempo._transitions import delay, extra_years, postpone, removal

__all__ = ["bias", "delay", "extra_years", "mean_lifespans", "postpone", "removal"]
