"""The status and the findings, worded from plain counters.

It runs in the monitor's process and in a thread that logs, so it may not touch the engine, the rig or NumPy.
"""
