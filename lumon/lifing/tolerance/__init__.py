"""Damage tolerance: how cracks are found, how likely they are to break a part, and when to look."""
