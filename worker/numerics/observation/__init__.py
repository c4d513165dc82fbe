"""The observation model: from a model's own counts to what would be reported, and how widely that can err.

A model's "reading" of a series is its own count of it, such as the day's onsets or the people in hospital.
"""
