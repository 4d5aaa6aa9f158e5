//! Poisson solvers for staggered grids: CG with SSOR, and a direct solver.
