//! Unsteady incompressible flow on staggered grids, with local pressure equations or projection.
