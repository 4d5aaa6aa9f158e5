// One stage of GPE on a periodic cube, written by hand: the yardstick for the kernels that staggerflow generates.
//
// N is a power of two from 32 on. A stage overwrites the state before last: z = y + carry (y - z) + dt f(y).

#define AT(field, di, dj, dk) \
    y[field * CELLS + ((i + di) & (N - 1)) + ((j + dj) & (N - 1)) * N + ((k + dk) & (N - 1)) * N * N]
#define LAPLACIAN(f) \
    (AT(f, 1, 0, 0) + AT(f, -1, 0, 0) + AT(f, 0, 1, 0) + AT(f, 0, -1, 0) + AT(f, 0, 0, 1) + AT(f, 0, 0, -1) - 6 * AT(f, 0, 0, 0))

constexpr unsigned CELLS = N * N * N;

extern "C" __global__ void __launch_bounds__(256) kernel(
    const float* __restrict__ y, float* __restrict__ z, float carry, float dt, float per_width, float viscosity, float stiffness) {
    const unsigned block = blockIdx.x, thread = threadIdx.x;
    const unsigned i = block % (N / 32) * 32 + thread % 32;
    const unsigned j = block / (N / 32) % (N / 4) * 4 + thread / 32 % 4;
    const unsigned k = block / (N / 32 * N / 4) * 2 + thread / 128;
    const float diffusion = viscosity * per_width * per_width;

    float rates[4], divergence = 0;
#pragma unroll
    for (int a = 0; a < 3; a++) {
        const int ai = a == 0, aj = a == 1, ak = a == 2;
        float flux = 0;
#pragma unroll
        for (int b = 0; b < 3; b++) {
            const int bi = b == 0, bj = b == 1, bk = b == 2;
            flux += (AT(a, bi, bj, bk) + AT(a, 0, 0, 0)) * (AT(b, bi, bj, bk) + AT(b, bi - ai, bj - aj, bk - ak));
            flux -= (AT(a, 0, 0, 0) + AT(a, -bi, -bj, -bk)) * (AT(b, 0, 0, 0) + AT(b, -ai, -aj, -ak));
        }
        rates[a] = diffusion * LAPLACIAN(a) - per_width * (0.25f * flux + AT(3, 0, 0, 0) - AT(3, -ai, -aj, -ak));
        divergence += AT(a, ai, aj, ak) - AT(a, 0, 0, 0);
    }
    rates[3] = diffusion * LAPLACIAN(3) - stiffness * per_width * divergence;

#pragma unroll
    for (int f = 0; f < 4; f++) {
        const unsigned at = f * CELLS + i + j * N + k * N * N;
        float change = dt * rates[f];
        if (carry != 0) change += carry * (y[at] - z[at]);
        z[at] = y[at] + change;
    }
}
