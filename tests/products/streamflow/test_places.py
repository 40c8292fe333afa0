import geopandas as gpd
import pandas as pd
import pytest
import shapely

from outlooks.products.streamflow.places import Places
from outlooks.store import writing
from outlooks.store.boundaries import write_boundaries
from tests.streamflow import made_up


@pytest.mark.parametrize("codes", [["14", "1", "10"], ["1", "2", "14"], ["1401", "1402", "1403"]])
def test_numbered_polygons_are_not_taken_for_hucs(tmp_path, codes):
    cells = [shapely.box(-109 + n, 38, -108 + n, 39) for n in range(3)]
    outlines = gpd.GeoDataFrame({"name": codes}, pd.Index(codes, name="watershed"), geometry=cells)
    with writing(tmp_path) as writer:
        write_boundaries(writer, outlines, source="invented")
        made_up.place(writer, "gauge", "14020002", latitude=38.5, longitude=-107.5)
        feeding = Places(writer).feeding("gauge")
    assert [code for code in codes if Places.lies_in(code, feeding)] == [codes[1]]
