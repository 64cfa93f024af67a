"""Samples in, named numbers out."""
