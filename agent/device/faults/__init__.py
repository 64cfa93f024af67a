"""Counts each asset's faults by day, and has the next day's forecast."""
