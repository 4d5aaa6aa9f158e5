// A stand-in for CUDA's driver, whose one device is the host. It runs the text of each kernel, compiled by g++.
//
// It is linked against the real NVRTC and takes that library's name too, so every kernel is also compiled for sm_90.
// The threads of a block are fibres, which take turns from barrier to barrier.
#include <dlfcn.h>
#include <setjmp.h>
#include <ucontext.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <mutex>
#include <string>
#include <unordered_map>
#include <vector>

namespace {

constexpr int OK = 0, INVALID_VALUE = 1, OUT_OF_MEMORY = 2, INVALID_IMAGE = 200, INVALID_CONTEXT = 201, NOT_FOUND = 500;
constexpr unsigned MOST_THREADS = 1024;
constexpr size_t MEMORY = size_t{8} << 30, STACK = 256 << 10;

using Entry = void (*)(unsigned block, unsigned thread, void (*barrier)(), void** arguments);

// What CUDA C has built in, and then a call of the kernel with the arguments that its type asks for.
constexpr const char* BEFORE = R"(
#define __global__
#define __launch_bounds__(...)
#define __shared__ static
#define isfinite __builtin_isfinite
#define FUNCTIONS(T, f) \
  static T min(T a, T b) { return __builtin_fmin##f(a, b); } \
  static T max(T a, T b) { return __builtin_fmax##f(a, b); } \
  static T abs(T a) { return __builtin_fabs##f(a); } \
  static T sqrt(T a) { return __builtin_sqrt##f(a); } \
  static T floor(T a) { return __builtin_floor##f(a); }
FUNCTIONS(float, f) FUNCTIONS(double, )
static struct { unsigned x; } blockIdx, threadIdx;
static void (*__syncthreads)();
)";
constexpr const char* AFTER = R"(
template <class... A> struct Call {
  template <int... PLACES> static void with(void (*kernel)(A...), void** all) { kernel(*static_cast<A*>(all[PLACES])...); }
};
template <class... A> static void call(void (*kernel)(A...), void** all) {
  Call<A...>::template with<__integer_pack(int(sizeof...(A)))...>(kernel, all);
}
extern "C" void entry(unsigned block, unsigned thread, void (*wait)(), void** arguments) {
  blockIdx.x = block, threadIdx.x = thread, __syncthreads = wait;
  call(kernel, arguments);
}
)";

struct Module {
    Entry entry;
    bool has_barriers;
};

// A fibre runs one thread of each block in turn.
struct Fibre {
    jmp_buf place;
    bool is_started, is_done;
};

int context;
thread_local bool has_context;
thread_local std::string last_source;
std::mutex alone;
std::unordered_map<std::string, Module> modules;
Fibre fibres[MOST_THREADS];
jmp_buf scheduler;
struct {
    Entry entry;
    unsigned block, thread;
    void** arguments;
} now;

void yield() {
    if (!_setjmp(fibres[now.thread].place)) _longjmp(scheduler, 1);
}

void serve() {
    for (;; yield()) {
        now.entry(now.block, now.thread, yield, now.arguments);
        fibres[now.thread].is_done = true;
    }
}

void resume(Fibre& fibre) {
    if (_setjmp(scheduler)) return;
    if (fibre.is_started) _longjmp(fibre.place, 1);
    fibre.is_started = true;
    ucontext_t start;
    getcontext(&start);
    start.uc_stack = {malloc(STACK), 0, STACK};
    makecontext(&start, serve, 0);
    setcontext(&start);
}

void run_block(unsigned threads) {
    for (unsigned thread = 0; thread < threads; thread++) fibres[thread].is_done = false;
    while (!fibres[0].is_done) {
        for (now.thread = 0; now.thread < threads; now.thread++) resume(fibres[now.thread]);
    }
}

Entry compile(const std::string& source) {
    char folder[] = "/tmp/staggerflow-cuda-XXXXXX";
    if (!mkdtemp(folder)) return nullptr;
    const std::string text = std::string(folder) + "/kernel.cpp", library = std::string(folder) + "/kernel.so";
    std::ofstream(text) << BEFORE << source << AFTER;
    const bool is_built = system(("g++ -std=c++17 -O0 -fPIC -shared -nostdlib -fno-builtin -o " + library + " " + text + " -lm").c_str()) == 0;
    void* loaded = is_built ? dlopen(library.c_str(), RTLD_NOW) : nullptr;
    unlink(text.c_str()), unlink(library.c_str()), rmdir(folder);
    return loaded ? reinterpret_cast<Entry>(dlsym(loaded, "entry")) : nullptr;
}

}  // namespace

#define IN_CONTEXT if (!has_context) return INVALID_CONTEXT

extern "C" {

int nvrtcCreateProgram(void** program, const char* source, const char* name, int count, const char** headers, const char** names) {
    static const auto real = reinterpret_cast<decltype(&nvrtcCreateProgram)>(dlsym(RTLD_NEXT, "nvrtcCreateProgram"));
    last_source = source;
    return real(program, source, name, count, headers, names);
}

int cuInit(unsigned) { return OK; }
int cuDeviceGetCount(int* count) { return *count = 1, OK; }
int cuDeviceGet(int* device, int number) { return *device = number, OK; }
int cuDeviceTotalMem_v2(size_t* bytes, int) { return *bytes = MEMORY, OK; }
int cuDeviceGetName(char* name, int room, int) { return snprintf(name, room, "stand-in"), OK; }

// The compute capability is 9.0.
int cuDeviceGetAttribute(int* value, int attribute, int) {
    *value = attribute == 75 ? 9 : 0;
    return attribute == 75 || attribute == 76 ? OK : INVALID_VALUE;
}

int cuDevicePrimaryCtxRetain(void** retained, int) { return *retained = &context, OK; }
int cuDevicePrimaryCtxRelease_v2(int) { return OK; }
int cuCtxSetCurrent(void* given) { return has_context = given == &context, OK; }
int cuCtxSynchronize() { IN_CONTEXT; return OK; }

// New memory is not clear.
int cuMemAlloc_v2(void** start, size_t bytes) {
    IN_CONTEXT;
    if (bytes == 0) return INVALID_VALUE;
    if (bytes > MEMORY || !(*start = malloc(bytes))) return OUT_OF_MEMORY;
    return memset(*start, 0xff, bytes), OK;
}

int cuMemFree_v2(void* start) { IN_CONTEXT; return free(start), OK; }
int cuMemsetD8_v2(void* start, unsigned char value, size_t bytes) { IN_CONTEXT; return memset(start, value, bytes), OK; }
int cuMemcpyHtoD_v2(void* to, const void* from, size_t bytes) { IN_CONTEXT; return memcpy(to, from, bytes), OK; }
int cuMemcpyDtoH_v2(void* to, const void* from, size_t bytes) { IN_CONTEXT; return memcpy(to, from, bytes), OK; }

int cuModuleLoadData(Module** module, const void* image) {
    IN_CONTEXT;
    if (memcmp(image, "\177ELF", 4) != 0) return INVALID_IMAGE;
    std::unique_lock lock(alone);
    if (!modules.count(last_source)) {
        lock.unlock();
        const Module built{compile(last_source), last_source.find("barrier();") != std::string::npos};
        lock.lock();
        modules.emplace(last_source, built);
    }
    *module = &modules.at(last_source);
    return (*module)->entry ? OK : INVALID_IMAGE;
}

int cuModuleGetFunction(Module** function, Module* module, const char* name) {
    *function = module;
    return strcmp(name, "kernel") == 0 ? OK : NOT_FOUND;
}

int cuModuleUnload(Module*) { IN_CONTEXT; return OK; }

int cuLaunchKernel(Module* function, unsigned blocks, unsigned rows, unsigned layers, unsigned threads, unsigned, unsigned, unsigned,
                   void*, void** arguments, void**) {
    IN_CONTEXT;
    if (blocks == 0 || rows * layers != 1 || threads > MOST_THREADS) return INVALID_VALUE;
    std::lock_guard lock(alone);
    now.entry = function->entry, now.arguments = arguments;
    for (now.block = 0; now.block < blocks; now.block++) {
        if (function->has_barriers) run_block(threads);
        else for (unsigned thread = 0; thread < threads; thread++) now.entry(now.block, thread, nullptr, arguments);
    }
    return OK;
}

}  // extern "C"
