"""Recorded video and images."""
