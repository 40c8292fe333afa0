import io
import re
from dataclasses import replace
from datetime import date

import numpy as np
import pypdf
import pytest

from dashboard.briefing.as_pdf import to_pdf
from dashboard.briefing.content import compose
from dashboard.briefing.evidence import gather
from dashboard.briefing.sentences import opening
from dashboard.briefing.writing import write_configured
from dashboard.provider import Snapshot
from dashboard.units import METRIC
from dashboard.view import View
from outlooks.errors import InputError
from outlooks.report import Report
from outlooks.settings import load_settings
from outlooks.store import Store
from tests.dashboard import small_store
from tests.support.commands import outlooks
from tests.support.pages import client

WHILE_FRESH = date(2024, 7, 10)


def pages_of(content):
    pages = pypdf.PdfReader(io.BytesIO(content)).pages
    return [" ".join(page.extract_text().split()) for page in pages]


def test_the_three_sentences_follow_from_the_numbers(small):
    evidence = gather(Snapshot(small), ("1402",))
    assert opening(evidence, METRIC, WHILE_FRESH) == (
        "July–September 2024 precipitation is 150% of normal in the raw model output.",
        "The precipitation outlook is unverified, and its departure from normal may be model bias.",
        # From 2 to 1.5 mm/day, over the same 92 days.
        "Since the June 2024 issue, the precipitation outlook has fallen by 46.0 mm.",
    )
    assert "out of date" in opening(evidence, METRIC, date(2025, 1, 1))[0]


@pytest.mark.parametrize(
    ("status", "chances", "claim"),
    [
        (
            "usable skill",
            (0.1, 0.3, 0.6),
            "is likely to be wetter than normal (60% chance of the wettest third",
        ),
        (
            "usable skill",
            (0.45, 0.33, 0.22),
            "leans drier than normal (45% chance of the driest third",
        ),
        ("usable skill", (0.35, 0.33, 0.32), "leans neither way"),
        ("usable skill", (0.2, 0.41, 0.39), "leans neither way"),
        ("low skill", (0.1, 0.3, 0.6), "leans wetter than normal"),
        ("no skill", (0.1, 0.3, 0.6), "is best planned on past years"),
        ("unverified", (0.1, 0.3, 0.6), "is 150% of normal in the raw model output"),
    ],
)
def test_the_words_never_claim_more_than_the_skill_supports(small, status, chances, claim):
    evidence = gather(Snapshot(small), ("1402",))
    (climate,) = evidence.climate
    odds = dict(zip(("p_below", "p_near", "p_above"), chances, strict=True))
    climate = replace(climate, by_lead=climate.by_lead.assign(status=status, **odds))
    likely, _, _ = opening(replace(evidence, climate=(climate,)), METRIC, WHILE_FRESH)
    assert claim in likely
    assert ("likely" in likely) == ("likely" in claim)


@pytest.mark.parametrize(
    ("status", "said"),
    [
        ("usable skill", "has usable skill, with 8 chances in 10 of 92.0 to 184.0 mm."),
        ("no skill", "no skill, and past years give 8 chances in 10 of 92.0 to 184.0 mm."),
        ("unverified", "is unverified."),
    ],
)
def test_odds_are_given_only_for_a_verified_range(small, status, said):
    evidence = gather(Snapshot(small), ("1402",))
    (climate,) = evidence.climate
    rows = climate.by_lead.assign(status=status, method="best", q10=1.0, q90=2.0)
    evidence = replace(evidence, climate=(replace(climate, by_lead=rows),))
    assert opening(evidence, METRIC, WHILE_FRESH)[1].endswith(said)


def test_a_pdf_spells_out_what_its_fonts_lack(small):
    briefing = compose(View(Snapshot(small), {}), ["1402"], "Kāneʻohe (λ = 8)")  # noqa: RUF001
    (page,) = pages_of(to_pdf(briefing))
    assert page.startswith("Kane‘ohe (lambda = 8)") and "For Gunnison (1402)" in page  # noqa: RUF001


def test_a_group_is_averaged_by_area(small):
    (climate,) = gather(Snapshot(small), ("0101", "0102")).climate
    row = climate.by_lead.loc["month-1"]
    # A quarter of the area at 3 against 2 mm/day, and the rest at 2 against 4.
    found = row[["value", "normal", "percent_of_normal"]].astype(float)
    np.testing.assert_allclose(found, [2.25, 3.5, 100 * 2.25 / 3.5], rtol=1e-3)


def test_the_command_writes_pdf_and_self_contained_html_in_which_names_stay_text(small, tmp_path):
    for name in ("brief.pdf", "brief.html"):
        assert outlooks("brief", "0101", "--out", tmp_path / name, "--store", small).status == 0
    (page,) = pages_of((tmp_path / "brief.pdf").read_bytes())
    assert small_store.SCRIPT in page
    assert "July–September 2024 10.87 7.24 +3.62" in page
    html = (tmp_path / "brief.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;" in html and "<script" not in html and "<a " not in html
    assert {target[:5] for target in re.findall(r'(?:src|href)="([^"]*)', html)} == {"data:"}


@pytest.mark.parametrize(
    ("code", "name", "message"),
    [("9999", "b.pdf", "Valid choices: 0101, 0102, 1402"), ("1402", "b.doc", ".pdf or .html")],
)
def test_a_bad_request_writes_nothing(small, tmp_path, code, name, message):
    outcome = outlooks("brief", code, "--out", tmp_path / name, "--store", small)
    assert outcome.status == 1 and message in outcome.stderr
    assert not list(tmp_path.iterdir())


def test_the_daily_job_writes_the_configured_list_and_one_bad_code_stops_no_other(small, tmp_path):
    folder = tmp_path / "briefings"
    (tmp_path / "settings.toml").write_text(
        f"[briefings]\nfolder = '{folder}'\nformats = ['pdf', 'html']\n"
        "watersheds = ['9999', '1402']\n[briefings.groups]\n'../New <England>' = ['01']\n"
    )
    with pytest.raises(InputError, match="9999"):
        write_configured(Store(small), load_settings(tmp_path / "settings.toml"), Report())
    names = {"1402.pdf", "1402.html", "New-England.pdf", "New-England.html"}
    assert {path.name for path in folder.iterdir()} == names
    assert "../New <England>" in pages_of((folder / "New-England.pdf").read_bytes())[0]


@pytest.mark.slow
def test_every_page_of_a_demo_briefing_is_marked_synthetic(demo, with_streamflow_model):
    reply = client(demo).get("/api/v1/briefings/1704.pdf")
    assert 'filename="synthetic_briefing_1704.pdf"' in reply.headers["Content-Disposition"]
    first, second = pages_of(reply.data)
    assert "the climate numbers are made up" in first
    assert "SYNTHETIC DEMO DATA" in first and "SYNTHETIC DEMO DATA" in second
    assert "outlines are schematic" in first
    assert "Salmon Falls Creek" in second


@pytest.mark.slow
@pytest.mark.parametrize("codes", ["1407", "14", "14,15,17"])
def test_a_real_briefing_has_rivers_and_reservoirs_in_two_pages(real_demo, codes):
    first, second = pages_of(client(real_demo).get(f"/api/v1/briefings/{codes}.pdf").data)
    assert "The outlook by lead" in first
    for expected in ("Streamflow: ", "Statistical forecast: ", "Lake Mead, end of", "Sources and"):
        assert expected in second
    assert "SYNTHETIC" not in first + second
    # The archive's ESP ends in 2024, and must not speak for the record-low snow of 2026.
    assert "April–July 2026 volume" in first and "conditions lie outside the record" in first
