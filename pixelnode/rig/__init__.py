"""A patch compiled once: shapes, addresses, placement, index arrays, checks and the sheet.

Nothing here runs on a frame, or knows of packets or drivers.
"""
