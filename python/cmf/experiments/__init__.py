"""Monte Carlo sweeps, the figures drawn from them, and benchmarks."""
