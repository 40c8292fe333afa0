from outlooks.report import Report
from outlooks.store import Writer


def update(writer: Writer, report: Report) -> None:
    pass
