"""Decision rules: pure functions from an observation and a memory to a catch limit."""
