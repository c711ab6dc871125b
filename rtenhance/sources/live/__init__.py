"""Cameras and streams, which cannot be read again."""
