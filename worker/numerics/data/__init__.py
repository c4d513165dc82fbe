"""What a model may see: a region's history, its cleaning, the nowcast and the peers."""
