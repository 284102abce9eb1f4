"""Figures. Each module here loads matplotlib, so it is imported only when a figure is wanted."""
