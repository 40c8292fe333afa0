from dashboard import ui
from dashboard.page import Page

PAGE = Page("/watershed", "Watershed", lambda view: [ui.heading("Watershed")])
