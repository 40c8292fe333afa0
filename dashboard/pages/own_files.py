from dashboard import ui
from dashboard.page import Page

PAGE = Page("/your-files", "Your files", lambda view: [ui.heading("Your files")])
