from dashboard import ui
from dashboard.page import Page

PAGE = Page("/reservoirs", "Reservoirs", lambda view: [ui.heading("Reservoirs")])
