"""The regression gate, `mmas-bench compare`, says whether new code is slower or finds worse tours.

A comparison has two *sides*, the base and the new one. They are either two builds or two result
folders. Each *row* of a comparison is one contender at one setting on one instance.
"""
