from dashboard import ui
from dashboard.page import Page

PAGE = Page("/briefing", "Briefing", lambda view: [ui.heading("Briefing")])
