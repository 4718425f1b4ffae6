"""LOCAL algorithms as engine rules, with tuned kernels for the hot stages."""
