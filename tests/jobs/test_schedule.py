import datetime as dt

import pytest

from outlooks.errors import InputError
from outlooks.jobs.schedule import keep_schedule, start_schedule
from outlooks.store import Store
from outlooks.store.ledger import Entry


def at(day, hour):
    return dt.datetime(2024, 7, day, hour, tzinfo=dt.UTC)


def runs_between(store, settings, first, last, *, failing=()):
    """The hours at which the job runs, on a clock that moves an hour at each nap."""
    clock, runs = [first], []

    def run():
        runs.append((clock[0].day, clock[0].hour))
        finished = "" if runs[-1] in failing else clock[0].isoformat()
        Entry("schedule", finished_for=finished).write(store)

    def nap(seconds):
        clock[0] += dt.timedelta(hours=1)
        if clock[0] > last:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        keep_schedule(store, settings, run, now=lambda: clock[0], nap=nap)
    return runs


def test_it_runs_at_once_then_daily_and_catches_up_after_a_stop(tmp_path, services):
    store, settings = Store(tmp_path / "store"), services.settings()
    assert runs_between(store, settings, at(1, 15), at(3, 9)) == [(1, 15), (2, 7), (3, 7)]
    assert runs_between(store, settings, at(3, 20), at(4, 6)) == []
    assert runs_between(store, settings, at(9, 3), at(9, 23)) == [(9, 3), (9, 7)]


def test_an_unfinished_run_is_tried_again_until_it_is_whole(tmp_path, services):
    settings = services.settings(schedule={"time_utc": "09:00", "retry_minutes": 180})
    failing = [(1, 8), (1, 9), (1, 12)]
    runs = runs_between(Store(tmp_path), settings, at(1, 8), at(2, 10), failing=failing)
    assert runs == [*failing, (1, 15), (2, 9)]


def test_bad_settings_stop_the_server_from_starting(tmp_path, services):
    services.settings(ingest={"skip": ["snowman"]})
    with pytest.raises(InputError, match="snowman"):
        start_schedule(tmp_path, services.file)
