"""Global searches for the lowest loss of a fit problem within the unit cube, behind one interface.

A search or a polish is a function of an `Objective`, which counts the evaluations and keeps the best point.
"""
