"""The default method, for visible light. docs/auto.md explains it."""
