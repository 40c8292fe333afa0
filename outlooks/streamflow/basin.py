"""What a store knows of a river's basin, beyond its flow and a forecast centre's traces."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from outlooks.streamflow.climate_outlooks import ClimateOutlooks
from outlooks.streamflow.monthly import Monthly
from outlooks.streamflow.seasons import Integers
from outlooks.streamflow.water_balance.river import RiverModel

# name: (label, units)
PREDICTORS = {
    "snow": ("Basin snowpack", "% of average"),
    "high_snow": ("High-elevation snowpack", "% of average"),
    "regional_snow": ("Regional snowpack", "% of average"),
    "precipitation": ("Mountain precipitation since October", "% of average"),
    "inner_precipitation": ("Precipitation at the basin's own stations", "% of average"),
    "regional_precipitation": ("Regional mountain precipitation", "% of average"),
    "watershed_precipitation": ("Watershed precipitation so far", "mm/day"),
    "antecedent_flow": ("Flow of the months before", "kaf"),
    "last_flow": ("Last month's flow", "kaf"),
    "enso": ("El Niño index", "index"),
}


@dataclass(frozen=True)
class Basin:
    """`predictors` stand at the month on whose first day they are known.

    `methods` holds, at each January, that year's index into CLIMATE_METHODS. A river is `seasonal`
    if snowmelt or its own file gives it a season to open on.
    """

    weather: Mapping[str, Monthly] = field(default_factory=dict)
    predictors: Mapping[str, Monthly] = field(default_factory=dict)
    outlooks: tuple[ClimateOutlooks, ...] = ()
    methods: Monthly = field(default_factory=Monthly)
    model: RiverModel | None = None
    no_model: str = ""  # why there is none
    seasonal: bool = True

    def methods_at(self, issues: Integers) -> Integers:
        """A year after the last that was scored has the choice made on all of them."""
        known = self.methods.known_months
        years = np.clip(issues // 12 * 12, known[0], known[-1]) if len(known) else issues
        return np.nan_to_num(self.methods.at(years)).astype(int)
