"""The program on the device: the daemon, and what its installer runs beside it."""
