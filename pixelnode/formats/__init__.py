"""Other programs' files, in and out: a folder or module for each program, and shared/.

The frame loop may not import it, and one program's code may not import another's.
"""
