"""The forecast models. `catalogue.py` finds one by its name, and `draws.py` has what they share."""
