"""Tables as typed values, which every output format renders in its own way.

`table` and `cells` have the types, and `text` alone turns them into text, with the signs in
`marks`. Those four load neither pandas nor matplotlib, so that `compare` and `profile` need not
wait for them. `columns` and `captions` make the parts that many tables share, from the frames of
the analysis.
"""
