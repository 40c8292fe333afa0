"""The variables that are forecast, and all that differs between them."""

from dataclasses import dataclass

from outlooks.errors import ChoiceError


@dataclass(frozen=True)
class Variable:
    name: str
    label: str
    units: str  # inside the engine and the store
    # A total adds up over a period, is never negative, is skewed, and has a percent of normal.
    is_total: bool
    # PLSR's predictors in Baker (2019): sea surface temperature, and the variable's own field.
    baseline_fields: tuple[str, ...]
    # A map's scale reaches at least this far, in `units`, so a trivial departure looks trivial.
    least_reach: float
    terciles: tuple[str, str, str]
    short_terciles: str
    outer_thirds: tuple[str, str]
    trend: str | None = None  # what people call the trend that its climatology allows for


PRECIPITATION = Variable(
    name="pr",
    label="Precipitation",
    units="mm/day",
    is_total=True,
    baseline_fields=("sst", "prt"),
    least_reach=0.5,
    terciles=("Drier", "Near normal", "Wetter"),
    short_terciles="Dry / mid / wet",
    outer_thirds=("driest", "wettest"),
)
TEMPERATURE = Variable(
    name="tas",
    label="Temperature",
    units="degC",
    is_total=False,
    baseline_fields=("sst", "tmp"),
    least_reach=1.0,
    terciles=("Cooler", "Near normal", "Warmer"),
    short_terciles="Cool / mid / warm",
    outer_thirds=("coolest", "warmest"),
    trend="warming trend",
)
VARIABLES = {variable.name: variable for variable in (PRECIPITATION, TEMPERATURE)}


def variable_named(name: str) -> Variable:
    if name not in VARIABLES:
        raise ChoiceError("variable", name, VARIABLES)
    return VARIABLES[name]
