"""nClimGrid-Daily: one file a month, first preliminary and later scaled to the monthly totals."""

import datetime as dt
from dataclasses import dataclass

from outlooks.sources.http import Http, NotFoundError, Reply

MIRRORS = ("nclimgrid_aws", "nclimgrid_ncei")
FIRST_YEAR = 1951
FILE_BYTES = 57_000_000


@dataclass(frozen=True)
class MonthFile:
    """A scaled file is `final`, though even that can be rewritten."""

    month: dt.date
    final: bool
    url: str
    version: str


def get_month(
    http: Http, mirror: str, month: dt.date, held: MonthFile | None
) -> tuple[MonthFile, Reply]:
    """The scaled file if there is one, since old preliminary ones stay on the server.

    If that is the file `held`, the reply is `unchanged`.
    """

    def get(*, final: bool) -> tuple[MonthFile, Reply]:
        name = f"ncdd-{month:%Y%m}-grd-{'scaled' if final else 'prelim'}.nc"
        url = f"{http.settings.services[mirror].address}/{month.year}/{name}"
        reply = http.get(mirror, url, unless=held.version if held and held.url == url else "")
        return MonthFile(month, final, url, reply.version), reply

    try:
        return get(final=True)
    except NotFoundError:
        if held and held.final:
            raise
        return get(final=False)
