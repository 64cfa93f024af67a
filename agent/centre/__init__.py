"""The control centre's side: `watch`, `send` and `centre`. Only the last needs numpy."""
