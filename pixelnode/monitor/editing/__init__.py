"""The routes that read and change the show folder. The editor's process does the work on the files."""
