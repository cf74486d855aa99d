"""The move evaluator that every method searches with, and how a plan is made to keep the rules."""
