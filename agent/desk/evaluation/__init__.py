"""`evaluate`: replays each unit under a model that never saw it, on all cores."""
