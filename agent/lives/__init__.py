"""Lives that a device has stored, as files for `train` and `evaluate`."""
