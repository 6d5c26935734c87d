"""Looks without a desk: FSEQ files, their playback, and recording.

The frame loop only takes finished frames from here, and hands copies over. It never meets a disk.
"""
