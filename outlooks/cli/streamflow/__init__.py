"""The streamflow commands."""

from outlooks.cli.streamflow.forecasts import ensemble, esp, streamflow
from outlooks.cli.streamflow.hindcast import hindcast
from outlooks.cli.streamflow.testbed import testbed
from outlooks.cli.streamflow.weigh import weigh

COMMANDS = (weigh, streamflow, hindcast, ensemble, testbed, esp)
