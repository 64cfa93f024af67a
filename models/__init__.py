"""Captures in, assessments out: arithmetic only, with no threads, clocks or network."""
