"""From a service to small labelled data: the tasks that `ingest` and `backfill` share."""
