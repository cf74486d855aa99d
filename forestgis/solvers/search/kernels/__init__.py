"""The compiled part of the solvers. Kernels call only what is in this folder."""
