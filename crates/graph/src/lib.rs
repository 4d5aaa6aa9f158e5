//! Kernels as data, for devices that cannot run Rust.
//!
//! A [`Graph`] is what a kernel does for one cell: loads at constant offsets, arithmetic, stores and reductions. A [`Kernel`] is
//! one or more of them, which a [`Device`] runs in one dispatch, and a [`Fuser`] joins kernels that follow each other. The
//! [`Interpreter`] is a device that needs no hardware, and the [`Counter`] tells what work would cost on one.
//!
//! ```
//! use staggerflow_graph::{Binary, Builder, Device, Interpreter, Node, Precision};
//!
//! let mut queue = Interpreter.open(Precision::F64)?;
//! let [from, to] = [queue.allocate(4)?, queue.allocate(3)?];
//! queue.write(from, 0, bytemuck::cast_slice(&[1.0, 4.0, 9.0, 16.0]))?;
//!
//! // The difference of neighbours, in a row of three cells.
//! let mut kernel = Builder::new([3, 1, 1]);
//! let [here, next] = [0, 1].map(|first| kernel.load(from, first, [1, 0, 0]));
//! let difference = kernel.push(Node::Binary(Binary::Subtract, [next, here]));
//! kernel.store(to, 0, [1, 0, 0], difference);
//! queue.launch(&kernel.finish())?;
//!
//! let mut differences = [0.0; 3];
//! queue.read(to, 0, bytemuck::cast_slice_mut(&mut differences))?;
//! assert_eq!(differences, [3.0, 5.0, 7.0]);
//! # Ok::<(), staggerflow_graph::DeviceError>(())
//! ```

mod builder;
mod counter;
mod device;
mod fusion;
mod graph;
mod interpreter;
mod kernel;

pub use builder::{Builder, Place};
pub use counter::{Counter, Counts};
pub use device::{Array, Device, DeviceError, Limits, Precision, Queue};
pub use fusion::{Fuser, Layout};
pub use graph::{Address, Binary, Graph, Id, Node, Unary};
pub use interpreter::Interpreter;
pub use kernel::{Kernel, Launch, Tiles};
