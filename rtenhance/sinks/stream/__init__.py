"""Outputs to a server or an HLS playlist."""
