"""A history of wear in, the time until it reaches failure out."""
