//! A vectorised, threaded solver for unsteady incompressible flow on staggered grids.
