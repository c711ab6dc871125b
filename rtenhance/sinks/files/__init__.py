"""Outputs on a disk or a pipe."""
