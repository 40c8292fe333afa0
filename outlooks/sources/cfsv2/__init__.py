"""NCEP's Climate Forecast System, version 2: its runs, its fields, and the services with them."""
