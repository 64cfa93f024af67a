"""Lives in, a model out. This needs the `train` extra, and the daemon never imports it."""
