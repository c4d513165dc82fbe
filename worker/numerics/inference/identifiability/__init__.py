"""Which of a model's parameters the data determine."""
