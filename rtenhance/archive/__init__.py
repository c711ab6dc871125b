"""Enhancing a whole archive. It can be killed at any moment and started again."""
