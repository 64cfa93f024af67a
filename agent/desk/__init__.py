"""The engineer's commands, which work on files and open no sensor."""
