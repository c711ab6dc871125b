"""Frames, views of their planes, conversion and limits."""
