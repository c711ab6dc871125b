"""The operating system: safe files, child processes, threads and the log."""
