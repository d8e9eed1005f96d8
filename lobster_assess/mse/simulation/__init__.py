"""The closed loop, and the work of running it for many rules, scenarios and futures."""
