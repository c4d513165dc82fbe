"""From a model's own counts to what would be reported, and how widely that can err."""
