"""CFSv2 at AWS, NOMADS and NCEI, with their layouts and synthetic values seeded by run."""

import datetime as dt
import re
import zlib
from functools import lru_cache

import numpy as np

from tests.support.grib import PRODUCTS, index_of, message
from tests.support.services import Response

PREFIX = "high-priority-subset/time-series-45-day"
HOURS = range(6, 1081, 6)
_NAME = r"(?P<file>\w+)\.(?P<member>0[1-4])\.(?P<init>\d{10})"
_KEYS = {
    "live": rf"cfs\.\d{{8}}/\d\d/time_grib_0[1-4]/{_NAME}\.daily\.grb2(?P<index>\.idx)?",
    "archive": r"time-series/\d{4}/\d{6}/\d{8}/\d{10}/"
    rf"{_NAME}\.daily\.(grb2|(?P<index>inv))",
    "reforecast": r".+/\d{6}/(?P<file>\w+)_[fh]\.(?P<member>01)\.(?P<init>\d{10})\.\d{10}\.\d{10}"
    r"\.(grb2|(?P<index>inv))",
}
_FIRST_ON_AWS = dt.datetime(2023, 4, 22)
_NO_SUCH_KEY = b'<?xml version="1.0"?>\n<Error><Code>NoSuchKey</Code></Error>'


def install(
    services,
    *,
    reforecast_days=(),
    lat=(43.0, 41.0, 39.0, 37.0, 35.0),
    lon=(249.0, 251.0, 253.0, 255.0, 257.0),
    until=None,
):
    """Serves dates up to `until`, and the reforecasts of `reforecast_days` (before 2011).

    As at NOAA, AWS and NOMADS have nothing before April 2023, NCEI's archive lacks 2024 and
    December 2025, and with no `reforecast_days` there is no 45-day folder. NOAA packs every step
    as JPEG 2000; here a dozen of each run are, to save time.
    """
    fake = FakeCfsv2(lat, lon, reforecast_days, until)
    services["cfsv2_aws"].handler = lambda r: fake.serve("live", r) or Response(_NO_SUCH_KEY, 404)
    services["cfsv2_nomads"].handler = lambda request: fake.serve("live", request)
    services["cfsv2_archive"].handler = lambda request: fake.serve("archive", request)
    services["cfsv2_reforecast"].handler = lambda request: (
        fake.serve("reforecast", request) if request.path else fake.listing(request.query)
    )
    return fake


class FakeCfsv2:
    def __init__(self, lat, lon, reforecast_days, until):
        self.lat, self.lon, self.until = np.array(lat), np.array(lon), until
        self.reforecast_days = list(reforecast_days)
        self.absent = set()  # Of (init, member).
        self.ncei_indexes, self.archive_gaps = False, ("2024", "202512")
        self.prefix, self.page_size = PREFIX, 1000
        self.series = lru_cache(maxsize=64)(self._series)

    def values(self, product, init, member):
        """On (step, lat, lon), in the message's own unit."""
        random = np.random.default_rng(zlib.crc32(f"{product.index_name}{init}{member}".encode()))
        noise = random.uniform(-1, 1, (len(HOURS), len(self.lat), len(self.lon)))
        return product.typical + product.spread * (noise + random.uniform(-1.5, 1.5))

    def records(self, file, init, member):
        """Each (product, hour, message). Winds come four U steps, then the same four V steps."""
        grid = self.lat, self.lon
        records = [
            (product, hour, message(product, init, hour, values, *grid, jpeg=hour % 96 == 6))
            for product in PRODUCTS[file]
            for hour, values in zip(HOURS, self.values(product, init, member), strict=True)
        ]
        return sorted(records, key=lambda record: (record[1] - 6) // 24)

    def _series(self, file, init, member):
        records = self.records(file, init, member)
        return b"".join(content for _, _, content in records), index_of(init, records)

    def serve(self, layout, request):
        key = re.fullmatch(_KEYS[layout], request.path)
        if key is None or key["file"] not in PRODUCTS:
            return None
        init, member = dt.datetime.strptime(key["init"], "%Y%m%d%H"), int(key["member"])
        if (init, member) in self.absent or (self.until and init.date() > self.until):
            return None
        if layout != "live" and (member > 1 or (key["index"] and not self.ncei_indexes)):
            return None
        if layout == "live" and init < _FIRST_ON_AWS:
            return None
        if layout == "archive" and key["init"].startswith(self.archive_gaps):
            return None
        if layout == "reforecast" and init.date() not in self.reforecast_days:
            return None
        return Response.file(self.series(key["file"], init, member)[bool(key["index"])], request)

    def reforecast_keys(self):
        days = self.reforecast_days
        for init in (dt.datetime.combine(day, dt.time(h)) for day in days for h in (0, 6, 12, 18)):
            if (init, 1) not in self.absent:
                stamps = f"{init:%Y%m%d%H}.{init + dt.timedelta(days=45):%Y%m%d%H}.{init:%Y%m%d%H}"
                for file in PRODUCTS:
                    name = f"{file}_{'h' if file == 'ocnsst' else 'f'}"
                    stem = f"{self.prefix}/{name}/{init:%Y/%Y%m}/{name}.01.{stamps}"
                    yield from (f"{stem}.{end}" for end in ("grb2", "inv")[: 1 + self.ncei_indexes])

    def listing(self, query):
        prefix, entries = query.get("prefix", ""), set()
        others = ("high-priority-subset/time-series-9-month/prate/x", "first-look/monthly/x")
        for key in (*self.reforecast_keys(), *others):
            if key.startswith(prefix):
                rest = key[len(prefix) :]
                entries.add(
                    prefix + "".join(rest.partition("/")[:2]) if "delimiter" in query else key
                )
        first = int(query.get("continuation-token", 0))
        last = first + self.page_size
        body = "".join(
            f"<CommonPrefixes><Prefix>{entry}</Prefix></CommonPrefixes>"
            if entry.endswith("/")
            else f"<Contents><Key>{entry}</Key></Contents>"
            for entry in sorted(entries)[first:last]
        )
        body += f"<IsTruncated>{str(last < len(entries)).lower()}</IsTruncated>"
        body += f"<NextContinuationToken>{last}</NextContinuationToken>" * (last < len(entries))
        space = 'xmlns="http://s3.amazonaws.com/doc/2006-03-01/"'
        xml = f'<?xml version="1.0"?>\n<ListBucketResult {space}>{body}</ListBucketResult>'
        return Response(xml.encode())
