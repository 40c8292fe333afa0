from dashboard import ui
from dashboard.page import Page

PAGE = Page("/streamflow", "Streamflow", lambda view: [ui.heading("Streamflow")])
