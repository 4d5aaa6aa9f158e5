"""Runs gpe.cu through CUDA's own libraries, so that it needs no package but NumPy."""

import ctypes
import time
from ctypes import byref, c_char_p, c_float, c_int, c_size_t, c_void_p
from pathlib import Path
from typing import Any

import numpy as np
from vortex import VISCOSITY, Array, initial

A, B = (0.0, -5 / 9, -153 / 128), (1 / 3, 15 / 16, 8 / 15)
COMPUTE_CAPABILITY = (75, 76)


def library(names: list[str]) -> ctypes.CDLL:
    for name in names:
        try:
            return ctypes.CDLL(name)
        except OSError:
            continue
    raise ImportError(f"{names[0]} is not on the library path")


def call(function: Any, *arguments: Any) -> None:
    if status := function(*arguments):
        raise RuntimeError(f"{function.__name__} gives {status}")


class Gpe:
    """The vortex in f32, under Williamson's case 7."""

    def __init__(self, cells: int, mach: float) -> None:
        self.cuda = cuda = library(["libcuda.so", "libcuda.so.1"])
        self.cells, self.mach = cells, mach
        context, capability = c_void_p(), [c_int(), c_int()]
        call(cuda.cuInit, 0)
        call(cuda.cuDevicePrimaryCtxRetain, byref(context), 0)
        call(cuda.cuCtxSetCurrent, context)
        for part, attribute in zip(capability, COMPUTE_CAPABILITY, strict=True):
            call(cuda.cuDeviceGetAttribute, byref(part), attribute, 0)
        self.kernel = self.compile(f"sm_{capability[0].value}{capability[1].value}")

        self.state = np.empty((4, cells, cells, cells), np.float32)
        for number, field in enumerate(initial(cells)):
            self.state[number] = field.T
        self.registers = [c_void_p(), c_void_p()]
        for register in self.registers:
            call(cuda.cuMemAlloc_v2, byref(register), c_size_t(self.state.nbytes))
        call(cuda.cuMemcpyHtoD_v2, self.registers[0], *self.host())

    def host(self) -> tuple[c_void_p, c_size_t]:
        return c_void_p(self.state.ctypes.data), c_size_t(self.state.nbytes)

    def compile(self, architecture: str) -> c_void_p:
        nvrtc = library(["libnvrtc.so", "libnvrtc.so.13", "libnvrtc.so.12"])
        text = f"#define N {self.cells}u\n" + Path(__file__).with_name("gpe.cu").read_text()
        program, module, kernel, size = c_void_p(), c_void_p(), c_void_p(), c_size_t()
        call(nvrtc.nvrtcCreateProgram, byref(program), text.encode(), None, 0, None, None)
        options = (c_char_p * 1)(f"--gpu-architecture={architecture}".encode())
        call(nvrtc.nvrtcCompileProgram, program, 1, options)
        call(nvrtc.nvrtcGetCUBINSize, program, byref(size))
        code = ctypes.create_string_buffer(size.value)
        call(nvrtc.nvrtcGetCUBIN, program, code)
        call(self.cuda.cuModuleLoadData, byref(module), code)
        call(self.cuda.cuModuleGetFunction, byref(kernel), module, b"kernel")
        return kernel

    def advance(self, steps: int, dt: float) -> float:
        """Returns the seconds that it takes."""
        started, blocks = time.perf_counter(), self.cells**3 // 256
        for stage in [0, 1, 2] * steps:
            numbers = A[stage] * B[stage] / B[stage - 1], B[stage] * dt, self.cells / (2 * np.pi)
            values = [*self.registers, *map(c_float, (*numbers, VISCOSITY, self.mach**-2))]
            arguments = (c_void_p * len(values))(*map(ctypes.addressof, values))
            shape = blocks, 1, 1, 256, 1, 1
            call(self.cuda.cuLaunchKernel, self.kernel, *shape, 0, None, arguments, None)
            self.registers.reverse()
        call(self.cuda.cuCtxSynchronize)
        return time.perf_counter() - started

    def finish(self) -> Array:
        """Frees the device's memory, and returns u."""
        to, size = self.host()
        call(self.cuda.cuMemcpyDtoH_v2, to, self.registers[0], size)
        for register in self.registers:
            call(self.cuda.cuMemFree_v2, register)
        return np.asarray(self.state[0].T)
