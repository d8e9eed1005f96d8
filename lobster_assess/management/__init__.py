"""What the posterior says about future catches."""
