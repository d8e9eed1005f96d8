"""Lets `python -m lobster_assess` stand for the command."""

from lobster_assess.cli import main

main()
