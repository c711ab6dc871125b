"""From a thermal sensor's counts to a picture. docs/infrared.md explains it."""
