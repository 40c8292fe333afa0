"""Where each climate index is served."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from outlooks.errors import ServiceError
from outlooks.sources.http import Http, NotFoundError, Reply
from outlooks.sources.indices import read_index
from outlooks.sources.table import Upload

_LARGEST_VALUE = 12


@dataclass(frozen=True)
class IndexFile:
    name: str
    service: str
    path: str
    path_at_psl: str = ""  # Another maker's version, used only once this file is gone.


FILES = (
    IndexFile("roni", "cpc", "data/indices/RONI.ascii.txt"),
    IndexFile("oni", "cpc", "data/indices/oni.ascii.txt", "data/correlation/oni.data"),
    IndexFile("soi", "cpc", "data/indices/soi"),
    IndexFile(
        "pna", "cpc", "products/precip/CWlink/pna/norm.pna.monthly.b5001.current.ascii.table"
    ),
    IndexFile(
        "pdo", "ncei", "pub/data/cmb/ersst/v5/index/ersst.v5.pdo.dat", "data/correlation/pdo.data"
    ),
    IndexFile("nino34", "psl", "data/correlation/nina34.anom.data"),
    IndexFile("mei", "psl", "enso/mei/data/meiv2.data"),
    IndexFile("amo", "psl", "data/correlation/amon.us.data"),
)


def get_file(http: Http, file: IndexFile, *, unless: str = "") -> Reply:
    try:
        return http.get(file.service, file.path, unless=unless)
    except NotFoundError:
        if not file.path_at_psl:
            raise
        return http.get("psl", file.path_at_psl, unless=unless)


def read_reply(reply: Reply, file: IndexFile) -> xr.Dataset:
    index = read_index(Upload(reply.url, reply.content)).assign_attrs(name=file.name)
    values = index["value"].values
    if np.nanmax(np.abs(values)) > _LARGEST_VALUE or np.nanstd(values) == 0:
        raise ServiceError(f"{reply.url}: its values are constant, or too large for an anomaly.")
    return index
