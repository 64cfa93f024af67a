"""Tells people of alarms, through Apprise."""
