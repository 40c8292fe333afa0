"""The HTML document, arranged so that the first map is drawn soon."""

import re
from typing import Any

import dash
import plotly
from dash.fingerprint import build_fingerprint

# Dash adds this to every page, though none has a DataTable.
_UNUSED = re.compile(r'<script src="[^"]*/dash_table/[^"]*"></script>')
_PLOTLY = "/_dash-component-suites/plotly/" + build_fingerprint(
    "package_data/plotly.min.js", plotly.__version__, 0
)
_DOCUMENT = """<!DOCTYPE html>
<html lang="en">
<head>{metas}<title>{title}</title>
<link rel="icon" href="/assets/logo.svg">{css}</head>
<body data-state="loading" data-plotly="{plotly}">
{app_entry}{config}{scripts}{renderer}
<noscript>The maps need JavaScript. The data is also at
<a href="/api/v1/openapi.json">/api/v1/</a>.</noscript>
</body>
</html>"""


class LeanDash(dash.Dash):
    """The document names an address of Plotly that a browser may keep, as it may not Dash's."""

    def interpolate_index(self, *_: Any, **parts: Any) -> str:
        parts["scripts"] = _UNUSED.sub("", parts["scripts"])
        return _DOCUMENT.format(plotly=_PLOTLY, **parts)
