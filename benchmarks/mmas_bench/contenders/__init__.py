"""The things that can be timed, and the code that runs their processes.

This file imports nothing, so that a worker process loads as little as possible.
"""
