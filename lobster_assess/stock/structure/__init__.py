"""The structure of a length model: its classes, seasons, fleets and observations, settled before anything is traced.

A stock file states it in full (`stock/general`), or names it by New Zealand's preset (`stock/length`). Either way the
one model in `models/length` reads only what is here, and the stock's tables of observations.
"""
