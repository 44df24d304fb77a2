"""The trading day: which gate comes next, what is planned for it, and what its result changes.

`loop.py` goes through a day gate by gate, for one of the `strategies.py`, on the forecasts of
`outlook.py`. `agenda.py` says what is due at a given time, and `following.py` turns a result into
the next request.
"""
