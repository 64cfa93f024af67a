"""One HTML page of pictures that works offline. Drawing needs the `train` extra."""
