"""A first plan of an engine model, suggested by finite-element results."""
