//! A CUDA device in use. All work is on its default stream, where a launch does not wait.

use std::ffi::{CString, c_void};
use std::sync::Arc;

use cudarc::driver::sys::{self, CUdevice_attribute as Attribute, CUdeviceptr};
use cudarc::driver::{DriverError, result};
use rustc_hash::FxHashMap;
use staggerflow_graph::{Array, DeviceError, Kernel, Launch, Limits, Precision, Queue};

use super::compiler::{ENTRY, compile};
use crate::Adapter;
use crate::source::{self, Signature, THREADS};

const MOST_ARRAYS: usize = 64;

struct Loaded {
    module: sys::CUmodule,
    function: sys::CUfunction,
    signature: Signature,
}

pub(crate) struct CudaQueue {
    adapter: Adapter,
    precision: Precision,
    device: sys::CUdevice,
    context: sys::CUcontext,
    architecture: u32,
    /// The address and the bytes of each.
    arrays: Vec<Option<(CUdeviceptr, usize)>>,
    kernels: FxHashMap<Arc<Kernel>, Loaded>,
    /// The threads' shares of reductions, and its values. It grows as needed.
    shares: Option<(Array, usize)>,
}

// SAFETY: the driver's handles serve any thread that has made their context its own, which every call does first.
unsafe impl Send for CudaQueue {}

fn failure(adapter: &Adapter, error: DriverError) -> DeviceError {
    let device = adapter.name.clone();
    match error.0 {
        sys::CUresult::CUDA_ERROR_OUT_OF_MEMORY => {
            DeviceError::OutOfMemory { device, cause: "its driver refuses more".into() }
        }
        code => DeviceError::Failed { device, cause: format!("{code:?}") },
    }
}

impl CudaQueue {
    pub(crate) fn open(
        device: sys::CUdevice,
        adapter: Adapter,
        precision: Precision,
    ) -> Result<Self, DeviceError> {
        // SAFETY: the driver has given out the device.
        let opened = (|| unsafe {
            let part = |attribute| result::device::get_attribute(device, attribute);
            let major = part(Attribute::CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR)?;
            let minor = part(Attribute::CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR)?;
            Ok(((10 * major + minor) as u32, result::primary_ctx::retain(device)?))
        })();
        let (architecture, context) = opened.map_err(|error| failure(&adapter, error))?;
        let (arrays, kernels, shares) = Default::default();
        Ok(Self { adapter, precision, device, context, architecture, arrays, kernels, shares })
    }

    /// Calls the driver, in this device's context.
    fn call<R>(&self, work: impl FnOnce() -> Result<R, DriverError>) -> Result<R, DeviceError> {
        // SAFETY: the context is retained while this lives.
        let entered = unsafe { result::ctx::set_current(self.context) };
        entered.and_then(|()| work()).map_err(|error| failure(&self.adapter, error))
    }

    fn failed(&self, cause: String) -> DeviceError {
        DeviceError::Failed { device: self.adapter.name.clone(), cause }
    }

    /// The address of a value, if so many bytes follow it in its array.
    fn address(
        &self,
        array: Array,
        first: usize,
        bytes: usize,
    ) -> Result<CUdeviceptr, DeviceError> {
        let (known, offset) =
            (self.arrays.get(array.0).copied().flatten(), first * self.precision.bytes());
        let fitting = known.filter(|&(_, size)| offset + bytes <= size);
        fitting
            .map(|(start, _)| start + offset as u64)
            .ok_or_else(|| self.failed("it has no such values".into()))
    }

    fn zeros(&mut self, bytes: usize) -> Result<Array, DeviceError> {
        self.adapter.check_field(bytes)?;
        // SAFETY: the memory is this queue's alone, and is cleared before any use.
        let start = self.call(|| unsafe { result::malloc_sync(bytes.max(1)) })?;
        self.arrays.push(Some((start, bytes)));
        // SAFETY: it has just been allocated with this size.
        self.call(|| unsafe { result::memset_d8_sync(start, 0, bytes) })?;
        Ok(Array(self.arrays.len() - 1))
    }

    fn load(&self, kernel: &Kernel) -> Result<Loaded, DeviceError> {
        let code =
            compile(kernel, self.precision, self.architecture).map_err(|log| self.failed(log))?;
        // SAFETY: the image is the compiler's, and the module is kept while its function is.
        self.call(|| unsafe {
            let module = result::module::load_data(code.cubin.as_ptr().cast())?;
            let function =
                result::module::get_function(module, CString::new(ENTRY).unwrap_or_default())?;
            Ok(Loaded { module, function, signature: Signature::of(kernel) })
        })
    }

    fn shares(&mut self, len: usize) -> Result<Array, DeviceError> {
        if let Some((small, _)) = self.shares.take_if(|(_, room)| *room < len) {
            self.free(small);
        }
        if let Some((array, _)) = self.shares {
            return Ok(array);
        }
        self.allocate(len).inspect(|&array| self.shares = Some((array, len)))
    }
}

impl Queue for CudaQueue {
    fn name(&self) -> &str {
        &self.adapter.name
    }

    fn limits(&self) -> Limits {
        Limits::usual(MOST_ARRAYS, self.precision)
    }

    fn indices(&mut self, list: &[u32]) -> Result<Array, DeviceError> {
        let array = self.zeros(size_of_val(list))?;
        self.write(array, 0, bytemuck::cast_slice(list)).map(|()| array)
    }

    fn allocate(&mut self, len: usize) -> Result<Array, DeviceError> {
        self.zeros(len.saturating_mul(self.precision.bytes()))
    }

    fn free(&mut self, array: Array) {
        if let Some((start, _)) = self.arrays.get_mut(array.0).and_then(Option::take) {
            // SAFETY: it is freed once, after the kernels that use it.
            _ = self.call(|| unsafe {
                result::ctx::synchronize().and_then(|()| result::free_sync(start))
            });
        }
    }

    fn write(&mut self, array: Array, first: usize, bytes: &[u8]) -> Result<(), DeviceError> {
        let to = self.address(array, first, bytes.len())?;
        // SAFETY: the range has been checked, and the call is done with the slice when it returns.
        self.call(|| unsafe { result::memcpy_htod_sync(to, bytes) })
    }

    fn read(&mut self, array: Array, first: usize, bytes: &mut [u8]) -> Result<(), DeviceError> {
        let from = self.address(array, first, bytes.len())?;
        // SAFETY: as in `write`.
        self.call(|| unsafe { result::memcpy_dtoh_sync(bytes, from) })
    }

    fn launch(&mut self, launch: &Launch) -> Result<Vec<f64>, DeviceError> {
        if !self.kernels.contains_key(&launch.kernel) {
            self.kernels.insert(launch.kernel.clone(), self.load(&launch.kernel)?);
        }
        let Loaded { function, ref signature, .. } = self.kernels[&launch.kernel];
        if (launch.arrays.len(), launch.parameters.len())
            != (signature.arrays.len(), signature.parameters as usize)
        {
            return Err(self.failed("a launch does not fit its kernel".into()));
        }
        let (groups, len) = (signature.groups, signature.shares);
        let shares = (len > 0).then(|| self.shares(len)).transpose()?;

        // Each argument has a word of its own, and starts at its lowest address.
        let arrays = launch.arrays.iter().chain(&shares).map(|&array| self.address(array, 0, 0));
        let mut words = arrays.collect::<Result<Vec<u64>, _>>()?;
        words.extend(launch.parameters.iter().map(|&value| match self.precision {
            Precision::F32 => bytemuck::cast([value as f32, 0.0]),
            Precision::F64 => value.to_bits(),
        }));
        let mut arguments =
            Vec::from_iter(words.iter_mut().map(|word| (word as *mut u64).cast::<c_void>()));
        let (grid, block, stream) =
            ((groups.max(1), 1, 1), (THREADS, 1, 1), result::stream::null());
        // SAFETY: the arguments are those that its source declares, and it writes only to the device's memory.
        self.call(|| unsafe {
            result::launch_kernel(function, grid, block, 0, stream, &mut arguments)
        })?;

        let Some((graph, shares)) = launch.kernel.reduction().zip(shares) else {
            return Ok(Vec::new());
        };
        let mut bytes = vec![0; len * self.precision.bytes()];
        self.read(shares, 0, &mut bytes).map(|()| source::finish(graph, self.precision, &bytes))
    }
}

impl Drop for CudaQueue {
    fn drop(&mut self) {
        (0..self.arrays.len()).for_each(|array| self.free(Array(array)));
        // SAFETY: nothing uses the modules or the context after this.
        unsafe {
            _ = self.call(|| {
                self.kernels.values().try_for_each(|kernel| result::module::unload(kernel.module))
            });
            _ = result::primary_ctx::release(self.device);
        }
    }
}
