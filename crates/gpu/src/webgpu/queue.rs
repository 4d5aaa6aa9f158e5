//! A device in use. Launches gather, and are submitted together when values must pass to or from the host.

use std::sync::{Arc, OnceLock, mpsc};

use rustc_hash::FxHashMap;
use staggerflow_graph::{Array, DeviceError, Kernel, Launch, Limits, Precision, Queue};
use wgpu::BufferUsages as Usage;

use super::wgsl;
use crate::Adapter;
use crate::source::{self, Signature};

/// The parameters of all launches of one submission. A driver may end one that runs for seconds, so there are few.
const PARAMETER_BYTES: usize = 256 << 10;
const MOST_WAITING: usize = 256;
/// Values pass to the device in pieces of at most this size, each of which has a copy on the way.
const PIECE_BYTES: usize = 32 << 20;

struct Pipeline {
    compiled: wgpu::ComputePipeline,
    layout: wgpu::BindGroupLayout,
    signature: Signature,
}

pub(crate) struct WgpuQueue {
    adapter: Adapter,
    precision: Precision,
    device: wgpu::Device,
    queue: wgpu::Queue,
    /// wgpu tells of errors by a call, at any time.
    failure: Arc<OnceLock<DeviceError>>,
    arrays: Vec<Option<wgpu::Buffer>>,
    pipelines: FxHashMap<Arc<Kernel>, Arc<Pipeline>>,
    waiting: Vec<(wgpu::ComputePipeline, wgpu::BindGroup, [u32; 2])>,
    /// Their parameters, and where those go.
    parameters: (Vec<u8>, wgpu::Buffer),
    /// The threads' shares of reductions, and what the host reads from. Both grow as needed.
    shares: Option<wgpu::Buffer>,
    readable: Option<wgpu::Buffer>,
}

fn buffer(device: &wgpu::Device, bytes: usize, usage: Usage) -> wgpu::Buffer {
    device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: bytes as u64,
        usage,
        mapped_at_creation: false,
    })
}

fn at_least(
    kept: &mut Option<wgpu::Buffer>,
    device: &wgpu::Device,
    bytes: usize,
    usage: Usage,
) -> wgpu::Buffer {
    kept.take_if(|buffer| buffer.size() < bytes as u64);
    kept.get_or_insert_with(|| buffer(device, bytes, usage)).clone()
}

impl WgpuQueue {
    pub(crate) fn open(
        own: &wgpu::Adapter,
        adapter: Adapter,
        precision: Precision,
    ) -> Result<Self, DeviceError> {
        let descriptor = wgpu::DeviceDescriptor {
            required_features: match precision {
                Precision::F32 => wgpu::Features::empty(),
                Precision::F64 => wgpu::Features::SHADER_F64,
            },
            required_limits: own.limits(),
            ..Default::default()
        };
        let (device, queue) =
            pollster::block_on(own.request_device(&descriptor)).map_err(|error| {
                DeviceError::Failed { device: adapter.name.clone(), cause: error.to_string() }
            })?;

        let failure = Arc::new(OnceLock::new());
        let (first, name) = (failure.clone(), adapter.name.clone());
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            first.get_or_init(|| match error {
                wgpu::Error::OutOfMemory { .. } => DeviceError::OutOfMemory {
                    device: name.clone(),
                    cause: "its driver refuses more".into(),
                },
                other => DeviceError::Failed { device: name.clone(), cause: other.to_string() },
            });
        }));
        let (first, name) = (failure.clone(), adapter.name.clone());
        device.set_device_lost_callback(move |_, cause| {
            first.get_or_init(|| DeviceError::Failed {
                device: name.clone(),
                cause: format!("it was lost ({cause})"),
            });
        });
        Ok(Self {
            parameters: (
                Vec::new(),
                buffer(&device, PARAMETER_BYTES, Usage::UNIFORM | Usage::COPY_DST),
            ),
            adapter,
            precision,
            device,
            queue,
            failure,
            arrays: Vec::new(),
            pipelines: FxHashMap::default(),
            waiting: Vec::new(),
            shares: None,
            readable: None,
        })
    }

    fn check(&self) -> Result<(), DeviceError> {
        self.failure.get().map_or(Ok(()), |error| Err(error.clone()))
    }

    /// What wgpu has told of is the cause of what follows from it.
    fn failed(&self, cause: &dyn ToString) -> DeviceError {
        self.failure
            .get_or_init(|| DeviceError::Failed {
                device: self.adapter.name.clone(),
                cause: cause.to_string(),
            })
            .clone()
    }

    fn array(&self, array: Array) -> Result<wgpu::Buffer, DeviceError> {
        self.arrays
            .get(array.0)
            .cloned()
            .flatten()
            .ok_or_else(|| self.failed(&"it has no such array"))
    }

    /// Submits the launches that wait, and then some more work.
    fn submit_with(
        &mut self,
        more: impl FnOnce(&mut wgpu::CommandEncoder),
    ) -> Result<(), DeviceError> {
        let mut encoder = self.device.create_command_encoder(&Default::default());
        if !self.waiting.is_empty() {
            self.queue.write_buffer(&self.parameters.1, 0, &self.parameters.0);
            self.parameters.0.clear();
            let mut pass = encoder.begin_compute_pass(&Default::default());
            for (pipeline, bindings, [x, y]) in self.waiting.drain(..) {
                pass.set_pipeline(&pipeline);
                pass.set_bind_group(0, &bindings, &[]);
                pass.dispatch_workgroups(x, y, 1);
            }
        }
        more(&mut encoder);
        self.queue.submit([encoder.finish()]);
        self.check()
    }

    fn wait(&self) -> Result<(), DeviceError> {
        self.device
            .poll(wgpu::PollType::wait_indefinitely())
            .map_err(|error| self.failed(&error))?;
        self.check()
    }

    fn copy_out(
        &mut self,
        from: &wgpu::Buffer,
        offset: usize,
        bytes: &mut [u8],
    ) -> Result<(), DeviceError> {
        let readable = at_least(
            &mut self.readable,
            &self.device,
            bytes.len(),
            Usage::MAP_READ | Usage::COPY_DST,
        );
        let size = bytes.len() as u64;
        self.submit_with(|encoder| {
            encoder.copy_buffer_to_buffer(from, offset as u64, &readable, 0, size)
        })?;
        let (sender, receiver) = mpsc::channel();
        readable.map_async(wgpu::MapMode::Read, ..size, move |outcome| _ = sender.send(outcome));
        self.wait()?;
        receiver
            .try_recv()
            .map_err(|error| self.failed(&error))?
            .map_err(|error| self.failed(&error))?;
        bytes.copy_from_slice(
            &readable.get_mapped_range(..size).map_err(|error| self.failed(&error))?,
        );
        readable.unmap();
        Ok(())
    }

    fn pipeline(&mut self, kernel: &Arc<Kernel>) -> Result<Arc<Pipeline>, DeviceError> {
        if let Some(known) = self.pipelines.get(kernel) {
            return Ok(known.clone());
        }
        let signature = Signature::of(kernel);
        let (count, most) = (signature.arrays.len(), self.limits().arrays);
        if count > most {
            let what = format!(
                "a term that reads {count} fields, where {} takes {most},",
                self.adapter.name
            );
            return Err(DeviceError::Unsupported { what, remedy: "split it into several terms" });
        }
        let source = wgpu::ShaderSource::Wgsl(wgsl::shader(kernel, self.precision).into());
        let compiled = self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: None,
            module: &self
                .device
                .create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source }),
            entry_point: Some("main"),
            compilation_options: wgpu::PipelineCompilationOptions {
                zero_initialize_workgroup_memory: false,
                ..Default::default()
            },
            cache: None,
        });
        self.check()?;
        let pipeline = Pipeline { layout: compiled.get_bind_group_layout(0), compiled, signature };
        Ok(self.pipelines.entry(kernel.clone()).or_insert(pipeline.into()).clone())
    }

    fn zeros(&mut self, bytes: usize) -> Result<Array, DeviceError> {
        self.adapter.check_field(bytes)?;
        let usage = Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST;
        self.arrays.push(Some(buffer(&self.device, bytes.max(self.precision.bytes()), usage)));
        self.check().map(|()| Array(self.arrays.len() - 1))
    }

    /// Returns where they will be in the uniform buffer.
    fn add_parameters(
        &mut self,
        values: &[f64],
    ) -> Result<(u64, Option<wgpu::BufferSize>), DeviceError> {
        let alignment = self.device.limits().min_uniform_buffer_offset_alignment as usize;
        let size = (values.len().max(1) * self.precision.bytes()).next_multiple_of(alignment);
        if self.parameters.0.len() + size > PARAMETER_BYTES || self.waiting.len() == MOST_WAITING {
            self.submit()?;
        }
        let (bytes, offset) = (self.parameters.0.len() + size, self.parameters.0.len());
        values.iter().for_each(|&value| self.precision.encode(value, &mut self.parameters.0));
        self.parameters.0.resize(bytes, 0);
        Ok((offset as u64, wgpu::BufferSize::new(size as u64)))
    }
}

impl Queue for WgpuQueue {
    fn name(&self) -> &str {
        &self.adapter.name
    }

    fn limits(&self) -> Limits {
        let limits = self.device.limits();
        Limits {
            // One is kept for the shares of reductions.
            arrays: limits.max_storage_buffers_per_shader_stage as usize - 1,
            shared: limits.max_compute_workgroup_storage_size as usize / self.precision.bytes(),
        }
    }

    fn indices(&mut self, list: &[u32]) -> Result<Array, DeviceError> {
        let array = self.zeros(size_of_val(list))?;
        self.write(array, 0, bytemuck::cast_slice(list)).map(|()| array)
    }

    fn allocate(&mut self, len: usize) -> Result<Array, DeviceError> {
        self.zeros(len.saturating_mul(self.precision.bytes()))
    }

    fn free(&mut self, array: Array) {
        self.arrays.get_mut(array.0).map(Option::take);
    }

    fn write(&mut self, array: Array, first: usize, bytes: &[u8]) -> Result<(), DeviceError> {
        let (array, start) = (self.array(array)?, first * self.precision.bytes());
        for (piece, offset) in bytes.chunks(PIECE_BYTES).zip((start..).step_by(PIECE_BYTES)) {
            // A write takes effect before the next submission, so the launches that wait must go first.
            self.submit()?;
            if bytes.len() > PIECE_BYTES {
                self.wait()?;
            }
            self.queue.write_buffer(&array, offset as u64, piece);
        }
        self.check()
    }

    fn read(&mut self, array: Array, first: usize, bytes: &mut [u8]) -> Result<(), DeviceError> {
        match bytes.is_empty() {
            true => Ok(()),
            false => self.copy_out(&self.array(array)?, first * self.precision.bytes(), bytes),
        }
    }

    fn launch(&mut self, launch: &Launch) -> Result<Vec<f64>, DeviceError> {
        let pipeline = self.pipeline(&launch.kernel)?;
        let mut arrays =
            launch.arrays.iter().map(|&array| self.array(array)).collect::<Result<Vec<_>, _>>()?;
        let share_bytes = pipeline.signature.shares * self.precision.bytes();
        if share_bytes > 0 {
            arrays.push(at_least(
                &mut self.shares,
                &self.device,
                share_bytes,
                Usage::STORAGE | Usage::COPY_SRC,
            ));
        }
        let (offset, size) = self.add_parameters(&launch.parameters)?;
        let parameters = wgpu::BindingResource::Buffer(wgpu::BufferBinding {
            buffer: &self.parameters.1,
            offset,
            size,
        });
        let resources =
            [parameters].into_iter().chain(arrays.iter().map(wgpu::Buffer::as_entire_binding));
        let entries = Vec::from_iter(
            resources
                .zip(0..)
                .map(|(resource, binding)| wgpu::BindGroupEntry { binding, resource }),
        );
        let bindings = self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &pipeline.layout,
            entries: &entries,
        });
        self.waiting.push((
            pipeline.compiled.clone(),
            bindings,
            wgsl::workgroups(pipeline.signature.groups),
        ));

        let Some((graph, shares)) = launch.kernel.reduction().zip(arrays.last()) else {
            return self.check().map(|()| Vec::new());
        };
        let mut bytes = vec![0; share_bytes];
        self.copy_out(shares, 0, &mut bytes).map(|()| source::finish(graph, self.precision, &bytes))
    }

    fn submit(&mut self) -> Result<(), DeviceError> {
        self.submit_with(|_| ())
    }
}

#[cfg(test)]
mod tests {
    use staggerflow_graph::{Builder, Node};

    use super::*;

    #[test]
    #[ignore = "it needs a Vulkan or Metal device"]
    fn after_its_loss_every_call_fails_and_none_panics() {
        let (adapter, own) = crate::webgpu::devices().remove(0);
        for first_call in 0..4 {
            let mut queue = WgpuQueue::open(&own, adapter.clone(), Precision::F32).unwrap();
            let array = queue.allocate(3).unwrap();
            let mut kernel = Builder::new([3, 1, 1]);
            let value = kernel.load(array, 0, [1, 0, 0]);
            kernel.push(Node::Maximum(value));
            let launch = kernel.finish();
            queue.write(array, 0, &[1.0_f32, 7.0, 2.0].map(f32::to_ne_bytes).concat()).unwrap();
            assert_eq!(queue.launch(&launch), Ok(vec![7.0]));

            queue.device.destroy();
            for call in (0..4).cycle().skip(first_call).take(8) {
                let outcome = match call {
                    0 => queue.launch(&launch).map(drop),
                    1 => queue.read(array, 0, &mut [0; 12]),
                    2 => queue.write(array, 0, &[0; 12]),
                    _ => queue.allocate(5).map(drop),
                };
                // Only a call that waits must know at once.
                assert!(
                    call > 1 || matches!(outcome, Err(DeviceError::Failed { .. })),
                    "{outcome:?}"
                );
            }
        }
    }
}
