/* Matrix-free sums over the cells of a block.
 *
 * The caller defines some of these lists of non-zero entries:
 *   MATRIX(X)  X(i, weight, row, column)                                      for apply, with PLAIN weights in pairs
 *   TENSOR(X)  X(i, sum, row, column), and MIX(X)  X(i, test, weight, sum)    for energy, with SUMS sums
 * Entries are in the modal basis of a cell: sums and differences of its corners along each axis. There the
 * 576 entries of isotropic 3D elasticity become 45.
 *
 * A cell takes the number of its first corner. The numbers that no cell takes have zero weights, so that one flat
 * loop covers any shape.
 */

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

/* The last lane of a, and then all but the last of b. Compilers make this one shuffle. */
INLINE lanes shifted(lanes a, lanes b) {
#ifdef __clang__
  lanes result;
  UNROLL for (int k = 0; k < LANES; k++) result[k] = k ? b[k - 1] : a[LANES - 1];
  return result;
#else
  __typeof__(a < b) picks;
  UNROLL for (int k = 0; k < LANES; k++) picks[k] = k + LANES - 1;
  return __builtin_shuffle(a, b, picks);
#endif
}

/* The transpose of gather, added to y. Along the last axis a cell's upper corners are the next cell's lower ones, so
 * they are summed in the registers, and those of the last lane are carried over to the next call. */
INLINE void scatter(const lanes *modes, int components, lanes *carry, REAL *y, const long *offsets, long stride) {
  UNROLL for (int c = 0; c < components; c++) {
    lanes face[CORNERS / 2];
    UNROLL for (int k = 0; k < CORNERS / 2; k++) {
      const lanes mean = modes[k * components + c], rise = modes[(k + CORNERS / 2) * components + c];
      face[k] = mean - rise + shifted(carry[k * components + c], mean + rise);
      carry[k * components + c] = mean + rise;
    }
    UNROLL for (int axis = 0; axis < DIM - 1; axis++)
      UNROLL for (int k = 0; k < CORNERS / 2; k++) if (!(k >> axis & 1)) {
        lanes *low = face + k, *high = low + (1 << axis), sum = *low + *high;
        *low -= *high;
        *high = sum;
      }
    UNROLL for (int k = 0; k < CORNERS / 2; k++) AT(y + c * stride + offsets[k]) += face[k];
  }
}

#ifdef MATRIX
/* The second matrix of a pair is part of the first, which is listed without it. */
INLINE lanes weight_of(int k, const REAL *weights, long stride) {
  lanes weight = AT(weights + k * stride);
  if (k < PLAIN && k % 2) weight += AT(weights + (k - 1) * stride);
  return weight;
}

/* y += A x, where `apart` separates their components. With `ranks` they are compact: a group of nodes comes after as
 * many others as its rank. The neighbours in a cell that has weight are still side by side then. */
void apply(const long *restrict runs, long stride, const long *restrict offsets, const REAL *restrict entries,
           const REAL *restrict weights, long apart, const int *restrict ranks, const REAL *restrict x,
           REAL *restrict y) {
  lanes carry[CORNERS / 2 * NC] = {{0}};
  EACH(cell, LANES) {
    long at[CORNERS];
    UNROLL for (int k = 0; k < CORNERS / 2; k++) {
      const unsigned long node = cell + offsets[k];
      at[k] = ranks ? (long)GROUP * ranks[node / GROUP] + node % GROUP : node;
      at[k + CORNERS / 2] = at[k] + 1;
    }
    lanes u[CORNERS * NC], f[CORNERS * NC];
    gather(u, x, at, apart);
    UNROLL for (int k = 0; k < CORNERS * NC; k++) f[k] = (lanes){0};
#define ADD(i, weight, row, column) f[row] += entries[i] * (weight_of(weight, weights + cell, stride) * u[column]);
    MATRIX(ADD)
#undef ADD
    scatter(f, NC, carry, y, at, apart);
  }
}

/* From a compact vector, as compact.py has it, to one that holds all nodes. */
void expand(const long *runs, long stride, REAL *restrict x, const double *restrict compact) {
  for (int c = 0; c < NC; c++, x += stride, compact += GROUP)
    EACH(node, GROUP) {
      compact += GROUP;
      for (int k = 0; k < GROUP; k++) x[node + k] = compact[k];
    }
}

/* And back. */
void compress(const long *runs, long stride, const REAL *restrict y, double *restrict compact) {
  for (int c = 0;; c++, y += stride) {
    for (int k = 0; k < GROUP; k++) *compact++ = 0;
    if (c == NC) break;
    EACH(node, GROUP) for (int k = 0; k < GROUP; k++) *compact++ = y[node + k];
  }
}
#endif

#ifdef TENSOR
/* y[test] += mix[test, weight, sum] * weight * T[sum, row, column] * w[row] * u[column] */
void energy(const long *restrict runs, long stride, const long *restrict offsets, const REAL *restrict entries,
            const REAL *restrict mix, const REAL *restrict weights, const REAL *state, const REAL *adjoint,
            REAL *restrict y) {
  lanes carry[CORNERS / 2] = {{0}};
  EACH(cell, LANES) {
    lanes u[CORNERS * NC], w[CORNERS * NC], sums[SUMS] = {{0}}, f[CORNERS] = {{0}};
    gather(u, state + cell, offsets, stride);
    gather(w, adjoint + cell, offsets, stride);
#define ADD(i, sum, row, column) sums[sum] += entries[i] * w[row] * u[column];
    TENSOR(ADD)
#undef ADD
#define ADD(i, test, weight, sum) f[test] += mix[i] * AT(weights + weight * stride + cell) * sums[sum];
    MIX(ADD)
#undef ADD
    scatter(f, 1, carry, y + cell, offsets, stride);
  }
}
#endif
