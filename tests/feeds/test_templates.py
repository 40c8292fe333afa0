"""A template's made-up numbers stay labelled in a store."""

from dashboard.pages.own_files.templates import templates
from outlooks.store.inputs import MONTHLY_FLOW, TRACES


def test_a_template_is_stored_as_synthetic_until_its_first_line_is_deleted(store, load):
    flow, traces = (templates()[kind].text for kind in ("flow", "traces"))
    load({"example.csv": flow, "mine.csv": flow.partition("\n")[2], "ensemble.csv": traces})
    assert store.attributes(MONTHLY_FLOW, "example")["synthetic"]
    assert not store.attributes(MONTHLY_FLOW, "mine")["synthetic"]
    assert store.attributes(TRACES, "ensemble", "2026-01")["synthetic"]
