/* Matrix-free sums over the cells of a block.
 *
 * The caller defines DIM, NC (components a node), REAL, and one or both of these lists of non-zero entries:
 *   MATRIX(X)  X(i, rule, row, column)          for apply
 *   TENSOR(X)  X(i, rule, test, row, column)    for energy
 * Entries are in the modal basis of a cell: sums and differences of its corners along each axis. There the
 * 576 entries of isotropic 3D elasticity become 45.
 *
 * Nodes are numbered straight through the block, and a cell takes the number of its first corner. The numbers that
 * no cell takes have zero weights, so that one flat loop covers any shape. `stride` separates the components of
 * a vector, and the rules of the weights. `count` is a multiple of STRIP.
 */
#if defined(__AVX512F__)
#define BYTES 64
#elif defined(__AVX__)
#define BYTES 32
#else
#define BYTES 16
#endif
#define LANES (BYTES / (int)sizeof(REAL))
#define CORNERS (1 << DIM)
#define STRIP 128
#define UNROLL _Pragma("GCC unroll 64")
#define INLINE static inline __attribute__((always_inline))

typedef REAL lanes __attribute__((vector_size(BYTES), aligned(sizeof(REAL)), may_alias));
#define AT(pointer) (*(lanes *)(pointer))

/* The modes [mode][component] of the cells that start at x. */
INLINE void gather(lanes *modes, const REAL *x, const long *offsets, long stride) {
  UNROLL for (int c = 0; c < NC; c++) {
    UNROLL for (int k = 0; k < CORNERS; k++) modes[k * NC + c] = AT(x + c * stride + offsets[k]);
    UNROLL for (int axis = 0; axis < DIM; axis++)
      UNROLL for (int k = 0; k < CORNERS; k++) if (!(k >> axis & 1)) {
        lanes *low = modes + k * NC + c, *high = low + (NC << axis), sum = *high + *low;
        *high -= *low;
        *low = sum;
      }
  }
}

/* The transpose: modes back to corners, into a strip's buffer [corner][component][LANES + cell]. */
INLINE void spread(lanes *modes, int components, REAL (*buffer)[LANES + STRIP], int cell) {
  UNROLL for (int c = 0; c < components; c++) {
    UNROLL for (int axis = 0; axis < DIM; axis++)
      UNROLL for (int k = 0; k < CORNERS; k++) if (!(k >> axis & 1)) {
        lanes *low = modes + k * components + c, *high = low + (components << axis), sum = *low + *high;
        *low -= *high;
        *high = sum;
      }
    UNROLL for (int k = 0; k < CORNERS; k++)
      AT(buffer[k * components + c] + LANES + cell) = modes[k * components + c];
  }
}

/* Add a strip's buffer to y. Corners that are neighbours in memory go in one store, which would otherwise stall on
 * the overlap. The last cell's upper corners are carried over to the next strip. */
INLINE void scatter(REAL (*buffer)[LANES + STRIP], int components, REAL *y, const long *offsets, long stride) {
  for (int k = 0; k < CORNERS / 2; k++)
    for (int c = 0; c < components; c++) {
      REAL *low = buffer[k * components + c] + LANES, *high = buffer[(k + CORNERS / 2) * components + c] + LANES;
      REAL *out = y + c * stride + offsets[k];
      UNROLL for (int j = 0; j < STRIP; j += LANES) AT(out + j) += AT(low + j) + AT(high + j - 1);
      high[-1] = high[STRIP - 1];
    }
}

#ifdef MATRIX
/* y += A x */
void apply(long count, long stride, const long *offsets, const REAL *entries, const REAL *weights, const REAL *x,
           REAL *y) {
  _Alignas(64) REAL buffer[CORNERS * NC][LANES + STRIP] = {{0}};
  for (long first = 0; first < count; first += STRIP) {
    for (int j = 0; j < STRIP; j += LANES) {
      lanes u[CORNERS * NC], f[CORNERS * NC];
      gather(u, x + first + j, offsets, stride);
      const lanes weight[2] = {AT(weights + first + j), AT(weights + stride + first + j)};
      UNROLL for (int k = 0; k < CORNERS * NC; k++) f[k] = (lanes){0};
#define ADD(i, rule, row, column) f[row] += entries[i] * (weight[rule] * u[column]);
      MATRIX(ADD)
#undef ADD
      spread(f, NC, buffer, j);
    }
    scatter(buffer, NC, y + first, offsets, stride);
  }
}
#endif

#ifdef TENSOR
/* y[test] += sum of weight * T[test, row, column] * w[row] * u[column] */
void energy(long count, long stride, const long *offsets, const REAL *entries, const REAL *weights,
            const REAL *state, const REAL *adjoint, REAL *y) {
  _Alignas(64) REAL buffer[CORNERS][LANES + STRIP] = {{0}};
  for (long first = 0; first < count; first += STRIP) {
    for (int j = 0; j < STRIP; j += LANES) {
      lanes u[CORNERS * NC], w[CORNERS * NC], sums[2][CORNERS] = {{{0}}}, f[CORNERS];
      gather(u, state + first + j, offsets, stride);
      gather(w, adjoint + first + j, offsets, stride);
#define ADD(i, rule, test, row, column) sums[rule][test] += entries[i] * w[row] * u[column];
      TENSOR(ADD)
#undef ADD
      UNROLL for (int k = 0; k < CORNERS; k++)
        f[k] = AT(weights + first + j) * sums[0][k] + AT(weights + stride + first + j) * sums[1][k];
      spread(f, 1, buffer, j);
    }
    scatter(buffer, 1, y + first, offsets, stride);
  }
}
#endif
