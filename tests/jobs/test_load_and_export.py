import json

import pytest

from outlooks.store import Store
from tests.dashboard import small_store
from tests.support.commands import outlooks

FLOW = "site,month,volume_kaf\n" + "".join(f"ABCD1,2020-{m:02d},{m}\n" for m in range(1, 13))


def contents(root):
    return {path: path.read_bytes() for path in root.rglob("*") if path.suffix in (".nc", ".json")}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "files").mkdir()
    (tmp_path / "files/flow.csv").write_text(FLOW)
    return tmp_path / "files"


def test_load_names_what_it_does_not_recognise_and_goes_on(folder, tmp_path):
    (folder / "minutes.txt").write_text("The board met on Tuesday.")
    (folder / "photo.png").write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(range(256)))
    (folder / "index.html").write_text("<html><body>Our files</body></html>")
    outcome = outlooks("load", folder, "--store", tmp_path / "store")
    assert (outcome.status, outcome.stdout) == (0, "")
    for name in ("minutes.txt", "photo.png", "index.html"):
        assert f"Not read: {folder / name}" in outcome.stderr
    assert (tmp_path / "store/inputs/monthly_flow/ABCD1.nc").is_file()


@pytest.mark.parametrize("name", ["CFSv2.prate.202408.ENSMEAN.fcst.nc", "a.grb2", "oni.ascii.txt"])
def test_an_error_page_is_refused_and_the_store_stays_as_it_was(folder, tmp_path, name):
    root = small_store.build(tmp_path / "store")
    before = contents(root)
    (folder / name).write_text("\n<!DOCTYPE HTML><html><title>404 Not Found</title></html>")
    outcome = outlooks("load", folder, "--store", root)
    assert outcome.status == 1
    assert name in outcome.stderr and "HTML" in outcome.stderr and "again" in outcome.stderr
    assert contents(root) == before


def test_loading_the_same_files_again_changes_nothing_even_with_the_store_among_them(folder):
    root = folder / "store"
    outlooks("load", folder, "--store", root)
    before = contents(root)
    again = outlooks("load", folder, "--store", root)
    assert again.status == 0 and "Not read" not in again.stderr
    assert contents(root) == before


def test_load_of_a_missing_path_or_of_nothing_known_fails(tmp_path):
    assert "no such file" in outlooks("load", tmp_path / "absent").stderr
    (tmp_path / "notes.json").write_text(json.dumps({"to do": []}))
    outcome = outlooks("load", tmp_path / "notes.json", "--store", tmp_path / "store")
    assert outcome.status == 1 and "No file was recognised" in outcome.stderr
    assert Store(tmp_path / "store").is_empty


def test_export_gives_the_latest_issue_and_like_stores_give_the_same_bytes(tmp_path):
    first, second = (
        outlooks("export", "nmme", "--store", small_store.build(tmp_path / name)) for name in "ab"
    )
    assert first.stdout == second.stdout
    table = first.table().query("model == 'CanESM5' and lead == 'month-1'")
    assert dict(zip(table.watershed, table.value, strict=True)) == {
        "0101": 3,
        "0102": 2,
        "1402": 1.5,
    }
    assert set(first.table()["init"]) == {"2024-07-01"}


@pytest.mark.parametrize(
    ("product", "remedy"),
    [("cfsv2", "ingest"), ("skill", "backfill"), ("streamflow", "load"), ("rain", "cfsv2, nmme")],
)
def test_export_of_what_is_not_there_says_what_to_do(tmp_path, product, remedy):
    outcome = outlooks("export", product, "--store", small_store.build(tmp_path))
    assert (outcome.status, outcome.stdout) == (1, "")
    assert remedy in outcome.stderr


def test_export_reads_the_demo_only_while_the_store_is_empty(tmp_path):
    assert "is empty" in outlooks("export", "nmme", "--store", tmp_path).stderr
    small_store.build(tmp_path / "demo")
    outcome = outlooks("export", "nmme", "--store", tmp_path)
    assert outcome.status == 0 and "from its demo" in outcome.stderr
