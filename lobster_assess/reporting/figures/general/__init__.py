"""The figures of a fit or run of a stock that states its own classes, seasons and fleets."""
