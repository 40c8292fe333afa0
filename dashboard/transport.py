"""What holds for every request: size limits, security headers, compression, a log of faults."""

import functools
import gzip
import logging

import dash
from flask import Response, jsonify, request
from werkzeug.exceptions import HTTPException

# For each of a visitor's files. The command line takes larger ones.
MOST_UPLOAD_BYTES = 8_000_000
# Three files may arrive in one callback, as base64, which makes each a third larger.
_MOST_REQUEST_BYTES = 4 * MOST_UPLOAD_BYTES + 100_000
_COMPRESS_FROM_BYTES = 600
_TEXT_TYPES = ("text/", "application/json", "application/javascript", "image/svg")


def configure(app: dash.Dash) -> None:
    app.server.config["MAX_CONTENT_LENGTH"] = _MOST_REQUEST_BYTES
    policy = "; ".join(
        [
            "default-src 'self'",
            f"script-src 'self' {' '.join(app.csp_hashes())}",
            "style-src 'self' 'unsafe-inline'",  # Plotly styles its charts inline
            "img-src 'self' data: blob:",
            "font-src 'self' data:",  # the HTML briefing holds its typeface
            "object-src 'none'",
            "base-uri 'none'",
            "form-action 'self'",
            "frame-ancestors 'self'",
        ]
    )

    @app.server.errorhandler(Exception)
    def report_fault(error: Exception) -> HTTPException | tuple[Response, int]:
        if isinstance(error, HTTPException):
            return error
        logging.getLogger(__name__).exception("Cannot answer %r", request.full_path)
        return jsonify(error="There is a fault in the server, whose log says more."), 500

    @app.server.after_request
    def finish(response: Response) -> Response:
        response.headers["Content-Security-Policy"] = policy
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "same-origin"
        response.headers.setdefault("Cache-Control", "no-cache")
        return _compressed(response)


def _compressed(response: Response) -> Response:
    if response.status_code != 200 or not (response.mimetype or "").startswith(_TEXT_TYPES):
        return response
    response.vary.add("Accept-Encoding")
    response.direct_passthrough = False
    content = response.get_data()
    if request.accept_encodings["gzip"] and len(content) >= _COMPRESS_FROM_BYTES:
        shipped = request.path.startswith("/geometry/") or request.path.endswith((".js", ".css"))
        response.set_data(_gzip_once(content) if shipped else gzip.compress(content, 3, mtime=0))
        response.headers["Content-Encoding"] = "gzip"
    return response


@functools.lru_cache(maxsize=64)
def _gzip_once(content: bytes) -> bytes:
    return gzip.compress(content, 6, mtime=0)
