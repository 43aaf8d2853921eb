"""The drawing of the report's figures, with matplotlib.

`palette`, `plotting` and `images` give all figures one look, and `hover` records where their values
lie. Each other module has functions that draw the frame that they are given. `items` chooses the
rows, and writes the captions.
"""
