"""The CIR model of epidemic chains (Denisova 2023)."""
