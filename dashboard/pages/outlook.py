from dashboard import ui
from dashboard.page import Page

PAGE = Page("/", "Outlook", lambda view: [ui.heading("Outlook")])
