"""Options, the job that holds them, and pipeline files."""
