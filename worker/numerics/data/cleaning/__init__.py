"""From raw values to the reports that a fit should see, with a record of each repair."""
