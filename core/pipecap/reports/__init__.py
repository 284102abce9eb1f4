"""The layout of results: tables, text formats, figures and the page."""
