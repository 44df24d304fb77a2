"""Holds a folder for each kind of asset, and what the rest of the package hands to a kind.

Some words recur. Reserve is *held* when power is kept free for it, and *deployed* when it is
called. A *leg* is one direction of a reserve product. A *replay* solves the dispatch again with all
day-ahead decisions fixed, as a settlement does. An asset's *leeway* is how much less it can inject
in any steps, which is how far deliverable bids may follow the price with it.
"""
