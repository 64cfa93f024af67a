"""Lives for `train` and `evaluate`: those that a device has stored, and a check for copies."""
