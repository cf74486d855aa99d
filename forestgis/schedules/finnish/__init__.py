"""The simulator of even-aged Finnish pine, spruce and birch. docs/simulator.md describes it."""
