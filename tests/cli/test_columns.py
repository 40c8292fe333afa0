"""A command reads the column that its user names."""

import pandas as pd

from tests.support.commands import outlooks

TRACES = "Units: kaf\nmonth,1991,1992,1993\n2023-04,10,20,30\n2023-05,10,20,30\n"


def test_weigh_follows_the_named_index_column(tmp_path):
    months = pd.period_range("1990-01", "2023-03", freq="M")
    like = {
        name: months.year.isin([year, 2023]) * 1.0 for name, year in (("oni", 1991), ("pdo", 1993))
    }
    pd.DataFrame({"date": months, **like}).to_csv(tmp_path / "indices.csv", index=False)
    (tmp_path / "traces.csv").write_text(TRACES)
    options = ["--months", "4-5", "--method", "nearest-neighbour", "--k", "1"]
    weigh = ["weigh", tmp_path / "traces.csv", "--index", tmp_path / "indices.csv", *options]
    for column, year in (("oni", "1991"), ("pdo", "1993")):
        weights = outlooks(*weigh, "--index-column", column).table().set_index("trace")["weight"]
        assert weights[year] == 1


def test_the_testbed_asks_for_the_flows_column_and_takes_it(tmp_path):
    months = pd.period_range("1990-01", "2019-12", freq="M")
    flows = {"inflow_kaf": 5 + months.year % 7, "outflow_kaf": 9 + months.year % 3}
    pd.DataFrame({"month": months, **flows}).to_csv(tmp_path / "lake.csv", index=False)
    testbed = ["testbed", "--flow", tmp_path / "lake.csv", "--method", "equal", "--table", "spread"]
    refused = outlooks(*testbed)
    assert refused.status == 1 and "--flow-column" in refused.stderr
    observed = outlooks(*testbed, "--flow-column", "outflow_kaf").table()["observed"]
    assert set(observed) == {36, 40, 44}
