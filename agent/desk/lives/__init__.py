"""Lives that a device has stored, for `train` and `evaluate`."""
