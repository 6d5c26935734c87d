"""MadMapper's fixture definitions, in and out."""
