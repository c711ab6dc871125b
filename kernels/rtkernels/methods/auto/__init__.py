"""The kernels of `auto`."""
