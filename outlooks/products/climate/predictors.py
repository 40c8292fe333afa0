"""A model's PLSR predictor fields, as matrices that line up with its forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from outlooks.climate.periods import Dates
from outlooks.store import Store
from outlooks.store.inputs import PREDICTOR_RUNS


@dataclass(eq=False)
class Predictors:
    """Files are read once and kept, until `forget` frees a field's memory."""

    store: Store
    model: str
    synthetic: bool
    _files: dict[tuple[str, str], xr.DataArray] = field(default_factory=dict)

    @property
    def fields(self) -> list[str]:
        """Those of the model's own kind, real or synthetic."""
        return [
            name
            for name in self.store.names(PREDICTOR_RUNS, self.model)
            if (months := self._months(name))
            and self.store.attributes(PREDICTOR_RUNS, self.model, name, months[-1])["synthetic"]
            == self.synthetic
        ]

    def stamp(self, fields: Sequence[str], before: int, also: str = "") -> str:
        """Of the files before that year, and of the month `also`."""
        return self.store.stamp(
            *(
                (PREDICTOR_RUNS, self.model, name, month)
                for name in fields
                for month in self._months(name)
                if int(month[:4]) < before or month == also
            )
        )

    def matrix(self, fields: Sequence[str], lead: str, init: Dates) -> np.ndarray:
        """(init, cell), the fields side by side. A date that lacks any field is all NaN."""
        parts = [self._field(name, lead, init) for name in fields]
        matrix = np.concatenate(parts, axis=1)
        matrix[np.any([np.isnan(part).all(axis=1) for part in parts], axis=0)] = np.nan
        return matrix

    def grid(self, name: str) -> dict[str, np.ndarray]:
        first = self._file(name, self._months(name)[0])
        return {"lat": first["lat"].values, "lon": first["lon"].values}

    def forget(self, name: str) -> None:
        self._files = {key: file for key, file in self._files.items() if key[0] != name}

    def _field(self, name: str, lead: str, init: Dates) -> np.ndarray:
        grid = self.grid(name)
        values = np.full((len(init), len(grid["lat"]) * len(grid["lon"])), np.nan, np.float32)
        months = self._months(name)
        # A file holds start dates from its own month up to the next file's.
        places = np.searchsorted(np.array(months, "datetime64[D]"), init, side="right") - 1
        for place in np.unique(places[places >= 0]):
            file = self._file(name, months[place])
            if not all(np.array_equal(file.indexes[axis], grid[axis]) for axis in grid):
                file = file.reindex(grid)
            leads, dates = file.indexes["lead"], file.indexes["init"].values.astype(init.dtype)
            if lead in leads:
                rows, held = np.nonzero(init[:, None] == dates)
                values[rows] = file.values[held, leads.get_loc(lead)].reshape(-1, values.shape[1])
        return values

    def _file(self, name: str, month: str) -> xr.DataArray:
        if (name, month) not in self._files:
            dataset = self.store.read(PREDICTOR_RUNS, self.model, name, month)
            self._files[name, month] = dataset["value"].transpose("init", "lead", "lat", "lon")
        return self._files[name, month]

    def _months(self, name: str) -> list[str]:
        return self.store.names(PREDICTOR_RUNS, self.model, name)
