"""The papers' other methods: the fit workbench, games, households and chains."""
