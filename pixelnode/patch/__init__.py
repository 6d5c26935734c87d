"""YAML to a validated, frozen model, with every fault placed by file and line.

It may not know of packets, boards or drivers.
"""
