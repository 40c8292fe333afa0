"""A monthly water balance with snow. Depths are mm. Arrays broadcast, so runs go side by side.

Snow: in three bands of temperature, the share that falls as snow is linear in temperature (McCabe
and Markstrom 2007, USGS Open-File Report 2007-1088), and melt follows degree-days.
Evaporation: E = Ra / (lambda rho) (T + 5) / 100 (Oudin et al. 2005, J. Hydrol. 303).
Soil: GR2M's production store (Mouelhi et al. 2006, J. Hydrol. 318).
Routing: a quick and a slow linear reservoir.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from outlooks.streamflow.seasons import as_periods

# Single precision doubles the speed, and is far finer than the model's error.
Singles = NDArray[np.float32]

# name: (least, most, whether it is searched on a logarithmic scale)
BOUNDS = {
    "precipitation_factor": (0.4, 3.0, True),
    "temperature_offset": (-11.0, 6.0, False),  # degC: the basin is not its watershed
    "band_step": (0.0, 9.0, False),  # degC between bands
    "melt_rate": (12.0, 250.0, True),  # mm a month for each degC
    "soil_capacity": (25.0, 2000.0, True),
    "direct_share": (0.0, 0.3, False),  # of rain and melt, which never enters the soil
    "quick_share": (0.0, 1.0, False),  # of what the soil sheds
    "quick_release": (0.25, 1.0, False),  # of the reservoir, each month
    "slow_release": (0.01, 0.7, True),
    "drainage_quick_share": (0.0, 1.0, False),
}
STORES = ("snow_cold", "snow_middle", "snow_warm", "soil", "quick", "slow")
_ALL_RAIN_ABOVE, _ALL_SNOW_BELOW = 4.0, -4.0
_SPIN_UP_YEARS = 3
_MIDDLE_DAYS = np.array([15, 46, 74, 105, 135, 166, 196, 227, 258, 288, 319, 349])


class Forcing(NamedTuple):
    """Months lie on the first axis."""

    precipitation: Singles  # mm in the month
    temperature: Singles  # degC
    radiation: Singles  # Oudin's Ra / (100 lambda rho), in mm a month for each degC

    @classmethod
    def of(cls, first: int, pr: np.ndarray, tas: np.ndarray, latitude: float) -> "Forcing":
        """From mm/day and degC, in the months from `first` on."""
        months = first + np.arange(len(pr))
        days = as_periods(months).days_in_month.to_numpy()
        radiation = extraterrestrial_radiation(latitude)[months % 12] / 2.45 / 100
        return cls(*(each.astype(np.float32) for each in (pr * days, tas, radiation * days)))


def extraterrestrial_radiation(latitude: float) -> np.ndarray:
    """MJ/m2 a day in the middle of each month (FAO Irrigation and Drainage Paper 56, eq. 21)."""
    angle, phi = 2 * np.pi * _MIDDLE_DAYS / 365, np.radians(latitude)
    declination = 0.409 * np.sin(angle - 1.39)
    sunset = np.arccos(np.clip(-np.tan(phi) * np.tan(declination), -1, 1))
    height = sunset * np.sin(phi) * np.sin(declination)
    height += np.cos(phi) * np.cos(declination) * np.sin(sunset)
    return 24 * 60 / np.pi * 0.082 * (1 + 0.033 * np.cos(angle)) * height


def parameters_at(position: np.ndarray) -> Singles:
    """(parameter, ...), from any real numbers on (..., parameter): 0 is the middle of a range."""
    shares = np.moveaxis(1 / (1 + np.exp(-position)), -1, 0)
    values = [
        low * (high / low) ** share if is_log else low + (high - low) * share
        for share, (low, high, is_log) in zip(shares, BOUNDS.values(), strict=True)
    ]
    return np.array(values, np.float32)


@dataclass
class WaterBalance:
    """`parameters` is on (parameter, ...) and `stores` on (store, ...), which `step` advances."""

    parameters: Singles
    stores: Singles

    def __post_init__(self) -> None:
        offset, step = self.parameters[1:3]
        self._bands = np.stack([offset - step, offset, offset + step])

    @classmethod
    def spun_up(cls, parameters: Singles, forcing: Forcing) -> "WaterBalance":
        """After some years of average weather. `forcing` holds at least one whole year."""
        shape = np.broadcast_shapes(parameters.shape[1:], forcing.temperature.shape[1:])
        model = cls(parameters, np.zeros((len(STORES), *shape), np.float32))
        years = len(forcing.temperature) // 12
        usual = [each[: 12 * years].reshape(years, 12, *each.shape[1:]).mean(0) for each in forcing]
        for _ in range(_SPIN_UP_YEARS - 1):
            runoff = np.mean([model.step(*month) for month in zip(*usual, strict=True)], axis=0)
        # The slow reservoir would take decades to fill.
        inflow = runoff + model.stores[5] / (12 * _SPIN_UP_YEARS)
        model.stores[5] = np.maximum(model.stores[5], 0.5 * inflow * (1 / parameters[8] - 1))
        for month in zip(*usual, strict=True):
            model.step(*month)
        return model

    def step(self, precipitation: Singles, temperature: Singles, radiation: Singles) -> Singles:
        """One month's runoff."""
        factor, offset, _, melt_rate, capacity, direct_share = self.parameters[:6]
        quick_share, quick_release, slow_release, drainage_share = self.parameters[6:]
        snow, (soil, quick, slow) = self.stores[:3], self.stores[3:]

        falling, bands = factor * precipitation, temperature + self._bands
        as_snow = (_ALL_RAIN_ABOVE - bands) / (_ALL_RAIN_ABOVE - _ALL_SNOW_BELOW)
        snowfall = falling * np.minimum(np.maximum(as_snow, 0), 1)
        # A smooth max(T, 0): a month that averages below freezing still has warm days.
        warmth = 0.5 * (bands + np.sqrt(bands * bands + 2))
        change = np.maximum(snowfall - melt_rate * warmth, -snow)
        snow += change
        water = falling - (change[0] + change[1] + change[2]) / 3

        direct = direct_share * water
        wetting = np.tanh((water - direct) / capacity)
        drying = np.tanh(radiation * np.maximum(temperature + offset + 5, 0) / capacity)
        wet = (soil + wetting) / (1 + wetting * soil)  # the soil is kept as a share of its capacity
        shed = np.maximum(water - direct - (wet - soil) * capacity, 0)
        dried = wet * (1 - drying) / (1 + drying * (1 - wet))
        soil[...] = dried * np.exp(np.log(1 + dried * dried * dried) / -3)
        drained = np.maximum(dried - soil, 0) * capacity

        to_quick = quick_share * shed + drainage_share * drained
        quick += direct + to_quick
        slow += shed + drained - to_quick
        from_quick, from_slow = quick_release * quick, slow_release * slow
        quick -= from_quick
        slow -= from_slow
        return from_quick + from_slow

    def run(self, forcing: Forcing) -> Singles:
        """Runoff on (month, ...)."""
        return np.array([self.step(*month) for month in zip(*forcing, strict=True)])
