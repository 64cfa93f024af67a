"""Sparkplug B 3.0, beside the JSON topics: the agent is an edge node, and each asset a device."""
