"""The routes under /api/v1/, and /healthz."""

import re
from collections.abc import Mapping, Sequence

from flask import Blueprint, Response, jsonify, request

from dashboard.api.formats import FORMATS
from dashboard.page import API_ROOT, Download, Page
from dashboard.provider import Provider
from dashboard.view import View
from outlooks.errors import ChoiceError, InputError, NotAvailableError, OutlooksError


def blueprint(provider: Provider, pages: Sequence[Page]) -> Blueprint:
    routes = Blueprint("api", __name__)
    downloads = {download.name: download for page in pages for download in page.downloads}

    @routes.get(f"{API_ROOT}/<path:resource>")
    def table(resource: str) -> Response:
        name, _, suffix = resource.rpartition(".")
        if name not in downloads:
            return _refusal(ChoiceError("table", name or suffix, downloads), 404)
        if suffix not in FORMATS:
            return _refusal(ChoiceError("format", suffix, FORMATS), 404)
        return _send(provider, downloads[name], suffix, request.args.to_dict())

    @routes.get("/healthz")
    def health() -> Response:
        return jsonify(status="ok")

    @routes.errorhandler(OutlooksError)
    def refuse(error: OutlooksError) -> Response:
        if isinstance(error, InputError):
            return _refusal(error, 400)
        return _refusal(error, 404 if isinstance(error, NotAvailableError) else 503)

    return routes


def _send(
    provider: Provider, download: Download, suffix: str, query: Mapping[str, str]
) -> Response:
    accepted = [*download.parameters, "units"]
    for name in query:
        if name not in accepted:
            raise ChoiceError("parameter", name, accepted)
    view = View(provider.current(), query, strict=True)
    table = download.build(view)
    parts = [download.name, *(view.chosen[name] for name in accepted[:-1] if name in view.chosen)]
    if "synthetic" in table and table["synthetic"].any():
        parts.insert(0, "synthetic")
    response = Response(FORMATS[suffix].write(table), mimetype=FORMATS[suffix].media_type)
    if suffix != "json":
        stem = re.sub(r"[^A-Za-z0-9_.-]+", "-", "_".join(parts))[:120]
        response.headers["Content-Disposition"] = f'attachment; filename="{stem}.{suffix}"'
    return response


def _refusal(error: OutlooksError, status: int) -> Response:
    choices = {"choices": error.choices} if isinstance(error, ChoiceError) else {}
    response = jsonify(error=str(error), **choices)
    response.status_code = status
    return response
