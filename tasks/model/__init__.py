"""The multistage stochastic programme and its solvers."""
