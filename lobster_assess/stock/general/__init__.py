"""The stock file that states its own classes, seasons and fleets."""
