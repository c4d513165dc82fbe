"""From raw values to the reports that a fit should see, with a record of each repair.

`reports.prepare_reports` runs the steps in order, and docs/quality.md gives the rules to users. A flow is
counted per day or week, like cases and deaths. An occupancy is a number of patients on a given day.
"""
