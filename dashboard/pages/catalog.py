"""Every page, in the order of the menu."""

from dashboard.pages import (
    about,
    briefing,
    data,
    diagnostics,
    outlook,
    own_files,
    reservoirs,
    skill,
    streamflow,
    testbed,
    watershed,
)

_FORECAST_PAGES = (
    outlook.PAGE,
    watershed.PAGE,
    skill.PAGE,
    streamflow.PAGE,
    testbed.PAGE,
    diagnostics.PAGE,
    reservoirs.PAGE,
    briefing.PAGE,
    own_files.PAGE,
)
PAGES = (*_FORECAST_PAGES, data.page_listing(_FORECAST_PAGES), about.PAGE)
