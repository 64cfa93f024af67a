"""The control centre's web page and its API."""
