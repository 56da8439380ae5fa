"""Measuring how well paths or recommendations predict held-out data, and finding the settings that do best.

It works on a copy of the graph in memory. Only saving a profile writes to the database.
"""
