"""Compiling kernels, caching them and choosing among them."""
