"""The settings of a Falcon Player (FPP)."""
