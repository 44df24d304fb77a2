"""Extends each bid curve beyond the scenarios' prices, to the market's floor and cap.

The optimisation says nothing about prices that no scenario has. A curve left flat there would sell
solar at the floor and charge a battery at the cap. A price guard is a point, added after the solve,
at which the plant changes its volume because its own costs say so.

`mean_day` models the plan's average day, `response` finds on it what each hour would trade at
extreme prices, `curves` fits that onto the exchange's ticks and lots, and `guards` runs them.
"""
