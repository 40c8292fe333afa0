"""Records of observed and natural streamflow, in kaf."""

from outlooks.sources.flows.records import (
    is_flow_table,
    monthly_record,
    monthly_volumes,
    read_flow_record,
    read_flows,
)

__all__ = ["is_flow_table", "monthly_record", "monthly_volumes", "read_flow_record", "read_flows"]
