"""One module a page. `dashboard.pages.catalog` lists them."""
