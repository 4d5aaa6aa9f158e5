//! Low-storage (2N) Runge-Kutta schemes for any state.
