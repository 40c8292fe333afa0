from dashboard import ui
from dashboard.page import Page

PAGE = Page("/about", "About", lambda view: [ui.heading("About")])
