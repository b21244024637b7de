"""One flight's record from copies and pieces of it.

`seams` keeps, while a run is counted, what a later join will need. `spans` chooses the cleanest
piece for each stretch of time, `temperatures` carries the metal temperatures from piece to piece,
`reversals` counts the joined history, `dwells` does so for creep, and `joining` makes the record.
"""
