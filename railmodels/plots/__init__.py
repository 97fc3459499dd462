"""Figures, one module a notebook topic. A function takes a result and returns its figure."""
