"""The spatial rules as linear rows, a file a rule. They serve the bound, `lp` and `mip`."""
