"""The commands that are not a run."""
