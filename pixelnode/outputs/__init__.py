"""The bank that paces all buses, and a module or folder for each driver.

A driver gets a bus and bytes. It may not know of the patch, the rig or DMX.
"""
