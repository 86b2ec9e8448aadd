"""Contacts: the people and machines that are told of alarms."""
