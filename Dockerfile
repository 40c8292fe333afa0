# 3.12 is the last Python for which the hydrologic model has wheels.
FROM python:3.12-slim

WORKDIR /tmp/source
COPY pyproject.toml README.md LICENSE NOTICE constraints.txt ./
COPY outlooks outlooks
COPY dashboard dashboard
COPY data data
COPY assets assets
RUN pip install --no-cache-dir --constraint constraints.txt ".[cluster]"

RUN useradd --create-home --uid 10001 outlooks && install -d -o outlooks -g outlooks /data
USER 10001
WORKDIR /home/outlooks
ENV OUTLOOKS_STORE=/data
VOLUME /data
EXPOSE 8050

# /healthz answers 503 until the first outlook is published; failures in the start period are excused.
HEALTHCHECK --start-period=3h --interval=1m --timeout=20s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8050, timeout=15); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]

ENTRYPOINT ["outlooks"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8050", "--schedule"]
