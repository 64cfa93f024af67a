"""The demo: the real daemon on simulated machines, as a subscriber sees it."""
