"""Ways in which a service misbehaves, for `FakeService.fail`.

A fault is a function of the request and of `normal`, which gives the sound response to a request.
"""

from dataclasses import replace

from tests.support.services import Response


def reply(response):
    return lambda request, normal: response


def status(code, *, retry_after=None):
    headers = {} if retry_after is None else {"Retry-After": retry_after}
    return reply(replace(Response.page(f"Error {code}", code), headers=headers))


def redirect(location):
    return reply(Response(b"", 302, {"Location": location}))


throttle = redirect("blocked.html")
html_page = reply(Response.page("<h1>Down for maintenance</h1>"))
error_object = reply(Response.json({"error": {"code": 500, "message": "Error performing query"}}))
empty = reply(Response())


def ignore_range(request, normal):
    headers = {name: value for name, value in request.headers.items() if name != "range"}
    return normal(replace(request, headers=headers))


def _delivered_by(deliver):
    return lambda request, normal: replace(normal(request), deliver=deliver)


def _dripping(*, headers_too):
    def deliver(write, head, body, closing):
        slow = head + body if headers_too else body
        write(b"" if headers_too else head)
        for position in range(len(slow)):
            write(slow[position : position + 1])
            if closing.wait(0.05):
                return

    return _delivered_by(deliver)


# Give these three a short network.timeout_seconds.
stall = _delivered_by(lambda write, head, body, closing: closing.wait(120))
drip = _dripping(headers_too=False)
drip_headers = _dripping(headers_too=True)

cut_short = _delivered_by(lambda write, head, body, closing: write(head + body[: len(body) // 2]))
