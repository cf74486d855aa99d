"""The compiled part of the simulator. Kernels call only what is in this folder."""
