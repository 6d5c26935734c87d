"""The editor's process: it previews, imports, exports and saves for the page, in the patch's folder alone.

It has no socket but its line to the monitor, no capabilities, and the rights of the patch's owner.
"""
