"""The daily job's sources of traces, flow, snow, reservoir levels and climate indices."""

from outlooks.jobs.ingest.rivers import adjusted_flow, gauges, indices, lakes, snow, traces
from outlooks.jobs.ingest.step import Step

# Snow comes last, since its stations are those around the sites that the others add.
STEPS: tuple[Step, ...] = (
    indices.STEP,
    traces.CBRFC_STEP,
    traces.CNRFC_STEP,
    gauges.STEP,
    adjusted_flow.STEP,
    lakes.STEP,
    snow.STEP,
)
