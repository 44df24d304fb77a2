"""Plans thousands of small devices as a few groups, since one by one they would not solve.

Two models are built. In the *restricted* one, the devices can follow whatever the groups do, so it
gives the plan. In the *relaxed* one, the groups can do all that the devices can and more, so it
gives the bound. Renewables and loads simply add up, which loses nothing.
"""
