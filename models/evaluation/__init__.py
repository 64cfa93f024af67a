"""Scores what a monitor said against lives whose end is known."""
