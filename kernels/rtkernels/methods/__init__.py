"""The kernels of one method each, named as in `rtenhance.methods`."""
