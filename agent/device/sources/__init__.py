"""Reads each source on a thread of its own, and hands its assets' captures on."""
