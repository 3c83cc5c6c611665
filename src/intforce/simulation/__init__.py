"""Experiments, seeded batches, stop rules, statistics, the store and executors."""
