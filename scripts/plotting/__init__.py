"""Plots of blinksim's results. Each is a function that draws on the Axes it is given."""
