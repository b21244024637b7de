"""Fits of an engine model to finite-element results. `model.py` has the steps in order."""
