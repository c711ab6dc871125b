"""Filters on the small map."""
