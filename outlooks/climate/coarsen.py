"""Area-true means from one latitude-longitude grid on a coarser one."""

import numpy as np

from outlooks.climate.cell_areas import Axis, latitude_axis, longitude_axis


class Coarsener:
    """Cells are rectangles on both grids, so rows and columns can be averaged in turn."""

    def __init__(
        self, lat: np.ndarray, lon: np.ndarray, to_lat: np.ndarray, to_lon: np.ndarray
    ) -> None:
        rows, to_rows = (
            Axis(np.sin(np.radians(axis.edges)), axis.order)
            for axis in (latitude_axis(lat), latitude_axis(to_lat))
        )
        columns, to_columns = longitude_axis(lon), longitude_axis(to_lon)
        self._rows = _overlaps(rows, to_rows, len(lat))
        self._columns = np.sum(
            [
                _overlaps(Axis(columns.edges + turn, columns.order), to_columns, len(lon))
                for turn in (-720, -360, 0, 360, 720)
            ],
            axis=0,
        )

    def apply(self, values: np.ndarray) -> np.ndarray:
        """Missing cells are left out; a coarse cell with no data is NaN."""
        present = np.isfinite(values)
        total = self._rows @ np.where(present, values, 0) @ self._columns.T
        covered = self._rows @ present.astype(float) @ self._columns.T
        return total / np.where(covered > 1e-9, covered, np.nan)


def _overlaps(fine: Axis, coarse: Axis, fine_count: int) -> np.ndarray:
    low = np.maximum.outer(coarse.edges[:-1], fine.edges[:-1])
    high = np.minimum.outer(coarse.edges[1:], fine.edges[1:])
    overlaps = np.zeros((len(coarse.order), fine_count))
    overlaps[np.ix_(coarse.order, fine.order)] = np.maximum(high - low, 0)
    return overlaps
