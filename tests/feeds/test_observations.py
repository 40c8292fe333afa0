import datetime as dt
from types import SimpleNamespace

import pytest

from outlooks.errors import InputError
from outlooks.feeds import observations
from outlooks.feeds.observations import FEED
from outlooks.store import Store
from outlooks.store.inputs import OBSERVED
from tests.support import faults
from tests.support.fake_climate import chunked_nclimgrid_file, nclimgrid_file, truth
from tests.support.jobs import run_history, run_probes, run_step
from tests.support.services import Response

JULY = dt.date(2024, 7, 1)
NLDAS = {"observations": {"source": "nldas"}, "tokens": {"earthdata": "made-up"}}


def observed(root, variable, day, source="nclimgrid"):
    record = Store(root).read(OBSERVED, source, variable, "daily")
    return pytest.approx(float(record["value"].sel(time=str(day), watershed="1402")), abs=1e-3)


def downloads(services):
    return list(dict.fromkeys(each.path for each in services.requests if each.status in (200, 206)))


def test_scaled_files_replace_preliminary_ones_and_nothing_comes_twice(root, services, climate):
    job = run_step(FEED, root, services.settings(), climate.day)
    assert not job.failures
    assert FEED.newest(Store(root)) == dt.date(2024, 7, 17)
    assert observed(root, "pr", "2024-06-30") == truth("pr", dt.date(2024, 6, 1))
    assert observed(root, "tas", "2024-07-17") == truth("tas", JULY) + 0.25

    services.forget_requests()
    run_step(FEED, root, services.settings(), climate.day, memory=job.memory)
    assert not downloads(services)

    climate.move_to(dt.date(2024, 9, 1))
    job = run_step(FEED, root, services.settings(), climate.day, memory=job.memory)
    assert not job.failures  # September's file is not due yet.
    assert downloads(services) == [
        "2024/ncdd-202407-grd-scaled.nc",
        "2024/ncdd-202408-grd-prelim.nc",
    ]
    assert observed(root, "tas", "2024-07-17") == truth("tas", JULY)


def test_a_rewritten_scaled_file_is_taken_and_a_vanished_one_is_not_undone(root, services, climate):
    run_step(FEED, root, services.settings(), climate.day)
    may, files = dt.date(2024, 5, 1), services["nclimgrid_aws"].files
    files["2024/ncdd-202405-grd-scaled.nc"] = nclimgrid_file(may, climate.day, offset=1)
    for mirror in ("nclimgrid_aws", "nclimgrid_ncei"):
        del services[mirror].files["2024/ncdd-202406-grd-scaled.nc"]
    run_step(FEED, root, services.settings(), climate.day)
    assert observed(root, "pr", "2024-05-09") == truth("pr", may) + 1
    assert observed(root, "pr", "2024-06-09") == truth("pr", dt.date(2024, 6, 1))


def test_a_file_that_is_rewritten_long_after_is_taken(root, services, climate):
    settings, files = (
        services.settings(observations={"first_year": 2023}),
        services["nclimgrid_aws"].files,
    )
    run_history(FEED, root, settings, climate.day)
    recent, old = dt.date(2023, 11, 1), dt.date(2023, 2, 1)
    for month in (recent, old):
        files[f"2023/ncdd-{month:%Y%m}-grd-scaled.nc"] = nclimgrid_file(month, JULY, offset=1)
    run_step(FEED, root, settings, climate.day)
    assert observed(root, "pr", recent) == truth("pr", recent) + 1

    job = SimpleNamespace(writer=Store(root))
    asked = []
    for job.day in (climate.day + dt.timedelta(days) for days in range(60)):
        asked += [month for _, month in observations._nclimgrid_tasks(job, job.day)]
    assert asked.count(old) == 1


@pytest.mark.parametrize(("fault", "share"), [(None, 0.5), (faults.ignore_range, 1)])
def test_only_precipitation_and_mean_temperature_are_fetched(root, services, climate, fault, share):
    path, content = "2024/ncdd-202407-grd-prelim.nc", chunked_nclimgrid_file(JULY, climate.day)
    services["nclimgrid_aws"].files[path] = content
    if fault:
        services["nclimgrid_aws"].fail(fault)
    assert not run_step(FEED, root, services.settings(), climate.day).failures
    assert observed(root, "tas", "2024-07-20") == truth("tas", JULY)
    assert observed(root, "pr", "2024-07-01") == truth("pr", JULY)
    sent = sum(request.sent for request in services.requests if request.path == path)
    assert sent / len(content) == pytest.approx(share, abs=0.06)


def test_a_file_that_changes_during_its_download_is_refused(root, services, climate):
    versions = (chunked_nclimgrid_file(JULY, JULY.replace(day=day)) for day in (16, 17))
    first, later = versions
    for mirror in ("nclimgrid_aws", "nclimgrid_ncei"):
        services[mirror].fail(lambda r, _: Response.file(first, r), path="07-grd-prelim", times=1)
        services[mirror].files["2024/ncdd-202407-grd-prelim.nc"] = later
    (failure,) = run_step(FEED, root, services.settings(), climate.day).failures
    assert "rewritten during the download" in failure


def test_an_nldas_day_that_is_missing_for_good_fails_once(root, services, climate):
    services["nldas"].fail(faults.status(404), path="A20240710.12")
    settings = services.settings(**NLDAS)
    job = run_step(FEED, root, settings, climate.day)
    assert "A20240710.12" in job.failures[0]
    climate.move_to(dt.date(2024, 7, 21))
    job = run_step(FEED, root, settings, climate.day, memory=job.memory)
    assert (job.failures, job.memory["last_run"]) == ([], "2024-07-21")
    assert "A20240710.12" in job.report.notes[-1]

    for day in (25, 26):  # A service that has stopped is no hole, however long it lasts.
        job = run_step(FEED, root, settings, dt.date(2024, 7, day), memory=job.memory)
        assert job.failures


def test_a_long_outage_leaves_no_gap(root, services, climate):
    memory = run_step(FEED, root, services.settings(), climate.day).memory
    climate.move_to(dt.date(2025, 2, 10))
    run_step(FEED, root, services.settings(), climate.day, memory=memory)
    days = Store(root).read(OBSERVED, "nclimgrid", "pr", "daily").sizes["time"]
    assert days == (dt.date(2025, 2, 8) - dt.date(2024, 4, 1)).days


def test_zeros_are_refused_and_the_second_mirror_is_used(root, services, climate):
    path, zeros = "2024/ncdd-202407-grd-prelim.nc", nclimgrid_file(JULY, climate.day, zeros=True)
    services["nclimgrid_aws"].files[path] = zeros
    services["nclimgrid_ncei"].fail(faults.status(500), times=2)
    job = run_step(FEED, root, services.settings(), climate.day)
    assert "zero everywhere" in job.failures[0]
    assert FEED.newest(Store(root)) == dt.date(2024, 6, 30)
    assert not run_step(FEED, root, services.settings(), climate.day).failures
    assert observed(root, "tas", "2024-07-17") == truth("tas", JULY) + 0.25


def test_a_real_monthly_file_does_not_pass_for_days(root, services, climate, reference_data):
    monthly = (reference_data / "formats" / "nclimgrid_prcp.nc").read_bytes()
    for mirror in ("nclimgrid_aws", "nclimgrid_ncei"):
        services[mirror].files["2024/ncdd-202406-grd-scaled.nc"] = monthly
    (failure,) = run_step(FEED, root, services.settings(), climate.day).failures
    assert "does not hold pr for the days" in failure


def test_nldas_days_end_at_00z_and_only_whole_ones_are_fetched(root, services, climate):
    job = run_step(FEED, root, services.settings(**NLDAS), climate.day)
    assert not job.failures
    assert FEED.newest(Store(root)) == dt.date(2024, 7, 15)
    assert observed(root, "pr", "2024-07-14", "nldas") == 14
    assert observed(root, "tas", "2024-07-14", "nldas") == 280 + 11.5 - 273.15
    assert len(downloads(services)) == 10 * 24
    assert "kg m-2" in run_probes(FEED, services.settings(**NLDAS), climate.day)[0]

    services.forget_requests()
    climate.move_to(dt.date(2024, 7, 21))
    run_step(FEED, root, services.settings(**NLDAS), climate.day, memory=job.memory)
    assert len(downloads(services)) == 24


def test_the_probe_reads_a_real_nldas_hour(services, climate, reference_data):
    (file,) = (reference_data / "formats").glob("NLDAS_*")
    services["nldas"].handler = lambda request: Response(file.read_bytes())
    (found,) = run_probes(FEED, services.settings(**NLDAS), climate.day)
    assert found.endswith("pr in kg/m^2, tas in K")


def test_nldas_without_a_token_says_so(root, services, climate):
    job = run_step(FEED, root, services.settings(observations={"source": "nldas"}), climate.day)
    assert "EARTHDATA_TOKEN" in job.failures[0]
    assert not services.requests


def test_a_store_keeps_to_one_source(root, services, climate):
    run_step(FEED, root, services.settings(), climate.day)
    for run, part in ((run_step, FEED), (run_history, FEED)):
        with pytest.raises(InputError, match=r"are from nclimgrid, but .* now \"nldas\""):
            run(part, root, services.settings(**NLDAS), climate.day)
    assert not services["nldas"].requests


def test_history_starts_with_the_forecast_months_and_resumes(root, services, climate):
    settings = services.settings(observations={"first_year": 2023})
    tasks = [task for task, _ in run_history(FEED, root, settings, climate.day)]
    assert [task.name[-7:] for task in tasks[:3]] == ["2023-07", "2023-08", "2023-09"]
    assert [task.needed_today for task in tasks] == [True] * 3 + [False] * 16
    assert observed(root, "pr", "2023-02-28") == truth("pr", dt.date(2023, 2, 1))
    assert not run_history(FEED, root, settings, climate.day)

    (root / OBSERVED.file(("nclimgrid", "tas", "daily"))).unlink()
    assert len(run_history(FEED, root, settings, climate.day)) == len(tasks) == 19


def test_nldas_history_is_a_task_a_day(root, services, climate):
    settings = services.settings(
        **NLDAS | {"observations": {"source": "nldas", "first_year": 2024}}
    )
    assert len(run_history(FEED, root, settings, dt.date(2024, 1, 6))) == 2
    assert observed(root, "pr", "2024-01-02", "nldas") == 2
    assert len(run_history(FEED, root, settings, dt.date(2024, 1, 7))) == 1
