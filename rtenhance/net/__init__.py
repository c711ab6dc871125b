"""URLs and their secrets, and SRT."""
