"""The kernels of `infrared`."""
