//! What a back end must do.

use std::fmt;

use crate::Launch;

/// The precision of a queue's values.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Precision {
    /// Single.
    F32,
    /// Double.
    F64,
}

impl Precision {
    /// The size of a value.
    pub fn bytes(self) -> usize {
        if self == Self::F32 { 4 } else { 8 }
    }

    /// Appends a value, rounded, in the machine's byte order.
    pub fn encode(self, value: f64, bytes: &mut Vec<u8>) {
        match self {
            Self::F32 => bytes.extend((value as f32).to_ne_bytes()),
            Self::F64 => bytes.extend(value.to_ne_bytes()),
        }
    }

    /// The values in some bytes.
    pub fn decode(self, bytes: &[u8]) -> impl Iterator<Item = f64> {
        bytes.chunks_exact(self.bytes()).map(move |bytes| match self {
            Self::F32 => bytemuck::pod_read_unaligned::<f32>(bytes).into(),
            Self::F64 => bytemuck::pod_read_unaligned(bytes),
        })
    }
}

/// Values in a device's memory, by a number that its queue gives out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Array(pub usize);

impl Array {
    /// For a [`Builder`](crate::Builder), the values that the threads of a tile share.
    pub const SHARED: Self = Self(usize::MAX);
}

/// What one kernel may use.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Limits {
    /// Its arrays.
    pub arrays: usize,
    /// The values that the threads of a tile share.
    pub shared: usize,
}

impl Limits {
    /// Those of a device with so many arrays, and the shared memory that every CUDA device has.
    pub fn usual(arrays: usize, precision: Precision) -> Self {
        Self { arrays, shared: (48 << 10) / precision.bytes() }
    }
}

/// Why work cannot be done on a device.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages explain the fields")]
pub enum DeviceError {
    /// No device is what was asked for.
    #[error("there is no {wanted}: {found}")]
    NotFound { wanted: String, found: String },
    /// The device has single precision only.
    #[error("{device} cannot compute in f64: use the precision f32")]
    NoF64 { device: String },
    /// The fields do not fit.
    #[error("{device} has too little memory: {cause}; use fewer cells, or f32")]
    OutOfMemory { device: String, cause: String },
    /// A part of the problem runs only on the CPU.
    #[error("{what} runs only on the CPU: {remedy}")]
    Unsupported { what: String, remedy: &'static str },
    /// A kernel does what has no form in a graph.
    #[error("the kernel {kernel} runs only on the CPU, since it {cause}")]
    Untraceable { kernel: &'static str, cause: &'static str },
    /// The device was lost, or its driver refused some work.
    #[error("{device} has failed: {cause}")]
    Failed { device: String, cause: String },
}

/// Something that can run graphs.
pub trait Device: fmt::Debug + Send + Sync {
    /// Starts to use it.
    ///
    /// # Errors
    /// If it is not there, or lacks the precision.
    fn open(&self, precision: Precision) -> Result<Box<dyn Queue>, DeviceError>;

    /// Does so for one of several ranks. Where a machine has several devices that suit, they take them in turn.
    ///
    /// # Errors
    /// As [`open`](Self::open).
    fn open_for(&self, _rank: usize, precision: Precision) -> Result<Box<dyn Queue>, DeviceError> {
        self.open(precision)
    }
}

/// A device in use. Work takes effect in the order of the calls, which need not wait for it unless they return values.
///
/// A call may therefore fail for an earlier one's fault. Indices and lengths count values, and bytes are in the
/// machine's order.
#[allow(clippy::missing_errors_doc, reason = "any call fails if the device does")]
pub trait Queue: Send {
    /// The name of the device.
    fn name(&self) -> &str;

    /// What one kernel may use.
    fn limits(&self) -> Limits;

    /// A new array of whole numbers, which only [`Node::Index`](crate::Node::Index) reads.
    fn indices(&mut self, list: &[u32]) -> Result<Array, DeviceError>;

    /// A new array of zeros.
    fn allocate(&mut self, len: usize) -> Result<Array, DeviceError>;

    /// Gives up an array.
    fn free(&mut self, array: Array);

    /// Overwrites the values from `first` on.
    fn write(&mut self, array: Array, first: usize, bytes: &[u8]) -> Result<(), DeviceError>;

    /// Copies the values from `first` on.
    fn read(&mut self, array: Array, first: usize, bytes: &mut [u8]) -> Result<(), DeviceError>;

    /// Runs a kernel. Returns its maxima, or else each of its sums in turn, over all tiles with x changing fastest.
    fn launch(&mut self, launch: &Launch) -> Result<Vec<f64>, DeviceError>;

    /// Starts all work that it holds back, and does not wait for that.
    fn submit(&mut self) -> Result<(), DeviceError> {
        Ok(())
    }
}
