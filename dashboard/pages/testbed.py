from dashboard import ui
from dashboard.page import Page

PAGE = Page("/testbed", "Testbed", lambda view: [ui.heading("Testbed")])
