from dashboard import ui
from dashboard.page import Page

PAGE = Page("/data", "Data", lambda view: [ui.heading("Data")])
