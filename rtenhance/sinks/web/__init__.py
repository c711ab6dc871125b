"""The browser page and its routes."""
