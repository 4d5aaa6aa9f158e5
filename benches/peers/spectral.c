/* A pseudo-spectral solver of the shear layer on FFTW: vorticity, the 2/3 rule and classical RK4.
 *
 * It is written to be as fast as such a code gets. With w = u + iv, one transform there and one of w²
 * back give the whole nonlinear term (Basdevant, J. Comput. Phys. 50 (1983) 209). Rows that the 2/3 rule
 * empties are skipped, and each strip of columns is transformed, squared and transformed back in cache.
 *
 * A request is a line "NX NY STEPS THREADS FILE". The reply is the seconds of the steps to t = 1, and
 * FILE gets u and then v at the nodes, as doubles. Build with -DSINGLE for float.
 */
#include <complex.h>
#include <fftw3.h>
#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <string.h>

#ifdef SINGLE
typedef float real;
#define FFTW(name) fftwf_##name
#else
typedef double real;
#define FFTW(name) fftw_##name
#endif
typedef FFTW(complex) pair;

enum { STRIP = 8, MOST_THREADS = 2 };
static const double VISCOSITY = 1e-4, TAU = 6.283185307179586;

/* Rows are `n` long and keep the modes up to `most`. The other two are the same for columns. */
static int n, most, height, highest;
/* The vorticity for ky from 0 and kx from -most: at the step's start, at a stage, and the sum for the
 * next step. Real and imaginary parts are apart, so that the loops vectorise. */
static real *start, *stage, *next, *inverse_squares;
/* w or w², along x in space and along y in modes: the row of ky, and of -ky after those. */
static pair *mixed;
static pair *scratch[MOST_THREADS];
static FFTW(plan) to_nodes[2], to_modes[2];

static int width(void) { return 2 * most + 1; }
static pair *row_of(int ky) { return mixed + (ky < 0 ? highest - ky : ky) * (n + STRIP); }

/* From the vorticity of a stage to w, for ky and -ky. */
static void synthesise_rows(int ky, pair *modes) {
    const real *re = stage + 2 * ky * width() + most, *im = re + width();
    const real *scale = inverse_squares + ky * width() + most;
    real *restrict up = (real *)(modes + 2 * n), *restrict down = (real *)(modes + 3 * n);
    for (int half = 0; half < 2; half++) {
        int first = half ? -most : 1, wrap = half ? n : 0;
#pragma omp simd
        for (int kx = first; kx < first + most; kx++) {
            real a = re[kx] * scale[kx], b = im[kx] * scale[kx];
            up[2 * (wrap + kx)] = kx * a - ky * b, up[2 * (wrap + kx) + 1] = kx * b + ky * a;
        }
#pragma omp simd
        for (int kx = first; kx < first + most; kx++) {
            real a = re[-kx] * scale[kx], b = im[-kx] * scale[kx];
            down[2 * (wrap + kx)] = kx * a - ky * b, down[2 * (wrap + kx) + 1] = -kx * b - ky * a;
        }
    }
    real a = re[0] * scale[0], b = im[0] * scale[0];
    up[0] = down[0] = -ky * b, up[1] = ky * a, down[1] = -ky * a;
    FFTW(execute_dft)(to_nodes[0], modes + 2 * n, row_of(ky));
    if (ky > 0) FFTW(execute_dft)(to_nodes[0], modes + 3 * n, row_of(-ky));
}

/* From w² to the rate, and from that to the next stage's vorticity. */
static void advance_rows(int ky, pair *modes, int number, real dt) {
    static const real reaches[] = {0.5, 0.5, 1, 0}, weights[] = {1. / 6, 1. / 3, 1. / 3, 1. / 6};
    FFTW(execute_dft)(to_modes[0], row_of(ky), modes);
    FFTW(execute_dft)(to_modes[0], row_of(-ky), modes + n);
    int at = 2 * ky * width() + most, apart = width();
    real *restrict now = stage + at, *restrict first = start + at, *restrict sum = next + at;
    const real *up = (real *)modes, *down = (real *)(modes + n);
    real scale = TAU * TAU / n / height / 4, decay = VISCOSITY * TAU * TAU;
    real reach = reaches[number] * dt, weight = weights[number] * dt;
    for (int part = 0; part < 3; part++) {
        int low = part == 0 ? -most : part - 1, high = part == 2 ? most : part - 1;
        int own = part == 0 ? n : 0, other = part == 2 ? n : 0;
#pragma omp simd
        for (int kx = low; kx <= high; kx++) {
            real x = kx, y = ky, cross = -2 * scale * x * y, split = scale * (x * x - y * y);
            real a = up[2 * (own + kx)], b = up[2 * (own + kx) + 1];
            real c = down[2 * (other - kx)], d = down[2 * (other - kx) + 1];
            real damping = decay * (x * x + y * y);
            real re = cross * (a + c) + split * (b + d) - damping * now[kx];
            real im = cross * (b - d) + split * (c - a) - damping * now[apart + kx];
            sum[kx] += weight * re, sum[apart + kx] += weight * im;
            now[kx] = first[kx] + reach * re, now[apart + kx] = first[apart + kx] + reach * im;
        }
    }
    if (number == 3) {
        memcpy(now - most, sum - most, 2 * apart * sizeof(real));
        memcpy(first - most, sum - most, 2 * apart * sizeof(real));
    }
}

/* The modes of a strip of columns are at `strip`, with zeros between them; its nodes follow. */
static pair *strip_to_nodes(int column, pair *strip) {
    for (int ky = -highest; ky <= highest; ky++)
        memcpy(strip + (ky < 0 ? height + ky : ky) * STRIP, row_of(ky) + column, STRIP * sizeof(pair));
    FFTW(execute_dft)(to_nodes[1], strip, strip + height * STRIP);
    return strip + height * STRIP;
}

static void strip_to_modes(int column, pair *nodes) {
    pair *modes = nodes + height * STRIP;
    FFTW(execute_dft)(to_modes[1], nodes, modes);
    for (int ky = -highest; ky <= highest; ky++)
        memcpy(row_of(ky) + column, modes + (ky < 0 ? height + ky : ky) * STRIP, STRIP * sizeof(pair));
}

static void square_strip(int column, pair *strip) {
    real *w = (real *)strip_to_nodes(column, strip);
#pragma omp simd
    for (int i = 0; i < height * STRIP; i++) {
        real u = w[2 * i], v = w[2 * i + 1];
        w[2 * i] = u * u - v * v, w[2 * i + 1] = 2 * u * v;
    }
    strip_to_modes(column, (pair *)w);
}

static void *zeros(size_t bytes) { return memset(FFTW(malloc)(bytes), 0, bytes); }

static void set_up(void) {
    most = (n - 1) / 3, highest = (height - 1) / 3;
    size_t modes = (size_t)(highest + 1) * width();
    size_t scratch_bytes = (4 * n + 3 * STRIP * height) * sizeof(pair);
    start = zeros(7 * modes * sizeof(real));
    stage = start + 2 * modes, next = stage + 2 * modes, inverse_squares = next + 2 * modes;
    mixed = zeros((size_t)(2 * highest + 1) * (n + STRIP) * sizeof(pair));
    for (int i = 0; i < MOST_THREADS; i++) scratch[i] = zeros(scratch_bytes);
    for (int axis = 0; axis < 2; axis++) {
        int count = axis ? STRIP : 1, size = axis ? height : n;
        pair *from = scratch[0], *to = from + size * count;
        to_nodes[axis] = FFTW(plan_many_dft)(1, &size, count, from, 0, count, 1, to, 0, count, 1, 1, FFTW_PATIENT);
        to_modes[axis] = FFTW(plan_many_dft)(1, &size, count, from, 0, count, 1, to, 0, count, 1, -1, FFTW_PATIENT);
    }
    memset(scratch[0], 0, scratch_bytes);
    for (int ky = 0; ky <= highest; ky++) {
        for (int kx = -most; kx <= most; kx++)
            inverse_squares[ky * width() + most + kx] = kx || ky ? 1 / (TAU * (kx * kx + ky * ky)) : 0;
        /* The exact modes of u(y), by a quadrature far finer than the layers. */
        double mode = 0;
        for (int j = 0; j < 8192; j++)
            mode += tanh(80 * (0.25 - fabs(j / 8192. - 0.5))) * cos(TAU * ky * j / 8192) / 8192;
        start[(2 * ky + 1) * width() + most] = -TAU * ky * mode;
    }
    start[width() + most + 1] = 0.025 * TAU, start[width() + most - 1] = -0.025 * TAU;
    memcpy(stage, start, 2 * modes * sizeof(real));
    memcpy(next, start, 2 * modes * sizeof(real));
}

static double solve(int steps, int threads) {
    double started = omp_get_wtime();
#pragma omp parallel num_threads(threads)
    {
        pair *own = scratch[omp_get_thread_num()];
        for (int number = -1; number < 4 * steps; number++) {
#pragma omp for schedule(static)
            for (int ky = 0; ky <= highest; ky++) {
                if (number >= 0) advance_rows(ky, own, number % 4, 1.0 / steps);
                synthesise_rows(ky, own);
            }
            if (number + 1 == 4 * steps) break;
#pragma omp for schedule(static)
            for (int column = 0; column < n; column += STRIP) square_strip(column, own + 4 * n);
        }
    }
    return omp_get_wtime() - started;
}

static int write_velocity(const char *path) {
    double *velocity = zeros(2 * sizeof(double) * n * height);
    for (int column = 0; column < n; column += STRIP) {
        pair *nodes = strip_to_nodes(column, scratch[0] + 4 * n);
        for (int j = 0; j < height; j++)
            for (int i = column; i < n && i < column + STRIP; i++) {
                pair w = nodes[j * STRIP + i - column];
                velocity[j * n + i] = creal(w), velocity[(height + j) * n + i] = cimag(w);
            }
    }
    FILE *file = fopen(path, "wb");
    int is_written = file && fwrite(velocity, 2 * sizeof(double) * n * height, 1, file) && !fclose(file);
    FFTW(free)(velocity);
    return is_written;
}

static void tear_down(void) {
    for (int axis = 0; axis < 2; axis++) FFTW(destroy_plan)(to_nodes[axis]), FFTW(destroy_plan)(to_modes[axis]);
    for (int i = 0; i < MOST_THREADS; i++) FFTW(free)(scratch[i]);
    FFTW(free)(start), FFTW(free)(mixed);
}

int main(void) {
    int steps, threads;
    char path[4096];
    while (scanf("%d %d %d %d %4095[^\n]", &n, &height, &steps, &threads, path) == 5) {
        /* A length that is no multiple of 4 would misalign the rows. */
        if (n < 8 || n % 4 || height < 8 || steps < 1 || threads < 1 || threads > MOST_THREADS) {
            fputs("spectral: the request is out of range\n", stderr);
            return 1;
        }
        set_up();
        double seconds = solve(steps, threads);
        if (!write_velocity(path)) {
            perror(path);
            return 1;
        }
        tear_down();
        printf("%.6f\n", seconds);
        fflush(stdout);
    }
    return 0;
}
