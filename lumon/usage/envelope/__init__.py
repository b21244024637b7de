"""Whether a run stayed within what its model was fitted to.

`measuring` finds the extremes of some steps, `watch` keeps those of a run, and `departures` holds
them against an envelope. The record keeps the extremes, so a revised model can judge them anew.
"""
