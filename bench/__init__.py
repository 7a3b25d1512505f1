"""Benchmarks of the release build. Run them with scripts/bench."""
