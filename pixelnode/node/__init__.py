"""The running node: the frame loop and its clocks, with network/, report/ and control/ around it.

It may not hold a protocol's rules, which are in sources/, or import a file format.
"""
