"""Ready-made pipeline files."""
