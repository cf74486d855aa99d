"""The optimisation methods, one a file, over one shared move evaluator."""
