"""The web page, the JSON API and the metrics.

It is a process of its own, without root. It may not import the frame loop, and asks it over a socket pair.
"""
