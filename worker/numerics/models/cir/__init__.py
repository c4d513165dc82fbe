"""The CIR model of epidemic chains (Denisova 2023), called "the thesis" in this package.

A region early in a wave, the target, is forecast from regions that are further along, its bases. Growth is a
day's cases over the total of the day before, and a checkpoint is the last day on which growth is at or above
a level: 20, 10, 5 or 2%. `checkpoints` finds those, `prediction` dates the target's next ones, and `paths`
turns the dates into cases. The retrospective mode is the thesis's own arithmetic, which reads data from after
the origin. docs/chains.md sets it beside the forecast.
"""
