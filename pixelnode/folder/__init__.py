"""The show folder: the patch, a waiting patch, the layouts and the scenes.

`show_folder.py` states the rules for writing there, and implements them with the other modules here.
"""
