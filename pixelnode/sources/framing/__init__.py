"""One desk's packets to its whole frames: by its sync packets, or else by what is learnt of its habits.

Nothing here knows of protocols, of other desks or of the node's clock. Times are those of arrival, and the
caller passes them.
"""
