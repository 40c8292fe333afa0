"""Make each site's statistical forecasts, from its flow and whatever predictors are stored."""

from numpy.linalg import LinAlgError

from outlooks.errors import OutlooksError
from outlooks.products.water_supply.inputs import SHARED_INPUTS, InputReader
from outlooks.products.water_supply.tables import site_product
from outlooks.report import Report
from outlooks.store import Writer
from outlooks.store.streamflow import POINTS, read_point
from outlooks.store.water_supply import WATER_SUPPLY, product_dataset

_METHOD = "averaged regressions and local polynomials, fitted to the years before each issue"


def update(writer: Writer, report: Report) -> None:
    sites, reader = writer.names(POINTS), InputReader(writer)
    shared = writer.stamp(*SHARED_INPUTS)
    for done, site in enumerate(sites):
        stamp = writer.stamp((POINTS, site), extra=shared)
        if writer.is_current(WATER_SUPPLY, site, stamp=stamp):
            continue
        report.progress("Statistical forecasts", done, len(sites))
        try:
            point = read_point(writer, site)
            product = site_product(point, reader.of(point))
        except (OutlooksError, LinAlgError) as error:
            report.note(f"No new statistical forecast for {site}: {error}")
            continue
        if product is not None:
            writer.put(
                WATER_SUPPLY,
                site,
                dataset=product_dataset(product),
                sources=[POINTS.folder, *(each.folder for each in SHARED_INPUTS)],
                method=_METHOD,
                synthetic=bool(product.forecasts["synthetic"].any()),
                stamp=stamp,
            )
