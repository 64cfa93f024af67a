"""The control centre's web page. It only reads."""
