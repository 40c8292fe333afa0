from dashboard import ui
from dashboard.page import Page

PAGE = Page("/skill", "Skill", lambda view: [ui.heading("Skill")])
