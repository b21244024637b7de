"""Crack geometries. A factor Y is K over `stress · √(πa)`, under uniform tension."""
