from dashboard import ui
from dashboard.page import Page

PAGE = Page("/diagnostics", "Diagnostics", lambda view: [ui.heading("Diagnostics")])
