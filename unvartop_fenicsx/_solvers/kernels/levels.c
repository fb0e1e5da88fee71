/* The levels of the multigrid cycle, and the passage between them, in single precision.
 *
 * A coarse operator is symmetric, so a node keeps only its own block and those of the neighbours after it. They are
 * packed as [node / GROUP][neighbour][row][column][node % GROUP].
 */
#include <string.h>

#define LATER (DIM == 2 ? 4 : 13)
#define BLOCK (NC * NC)
#define ROW ((LATER + 1) * BLOCK)
#define PACKED(node) (packed + (node) / GROUP * GROUP * ROW + (node) % GROUP)

/* Take the rows of some nodes, from `first` on, of a whole stencil [node][neighbour][row][column]. */
void pack(float *packed, long first, long nodes, const double *stencil) {
  stencil += LATER * BLOCK;
  for (long node = first; node < first + nodes; node++, stencil += ROW + LATER * BLOCK)
    if (stencil[0] != 0 || *PACKED(node) != 0)
      for (int e = 0; e < ROW; e++) PACKED(node)[e * GROUP] = stencil[e];
}

/* y -= A x, or |A| x */
INLINE void take(const long *runs, long stride, const long *offsets, const float *packed, const float *restrict x,
                 float *restrict y, int absolute) {
  EACH(node, LANES) {
    const float *row = PACKED(node);
    lanes sums[NC] = {{0}};
    for (int k = 0; k <= LATER; k++, row += BLOCK * GROUP)
      UNROLL for (int column = 0; column < NC; column++) {
        const long other = column * stride + node + offsets[k];
        lanes back = {0};
        UNROLL for (int c = 0; c < NC; c++) {
          lanes entry = AT(row + (c * NC + column) * GROUP);
          if (absolute) entry = (lanes)((__typeof__(entry < entry))entry & 0x7fffffff);
          sums[c] += entry * AT(x + other);
          back += entry * AT(x + c * stride + node);
        }
        if (k) AT(y + other) -= back;
      }
    UNROLL for (int c = 0; c < NC; c++) AT(y + c * stride + node) -= sums[c];
  }
}

void subtract(const long *runs, long stride, const long *offsets, const float *packed, const float *x, float *y) {
  take(runs, stride, offsets, packed, x, y, 0);
}

void subtract_absolute(const long *runs, long stride, const long *offsets, const float *packed, const float *x,
                       float *y) {
  take(runs, stride, offsets, packed, x, y, 1);
}

/* x = 0, and so residual = b. */
void reset(const long *runs, long stride, const float *b, float *residual, float *x) {
  for (long c = 0; c < NC * stride; c += stride)
    EACH(node, LANES) AT(residual + c + node) = AT(b + c + node), AT(x + c + node) = (lanes){0};
}

/* x += factor D^-1 residual. It leaves b in the residual, ready for A x to be subtracted again. */
void relax(const long *runs, long stride, const float *factor, const float *inverse, const float *b, float *residual,
           float *x) {
  const float weight = *factor;
  for (long c = 0; c < NC * stride; c += stride)
    EACH(node, LANES) {
      const long i = c + node;
      AT(x + i) += weight * AT(inverse + i) * AT(residual + i);
      AT(residual + i) = AT(b + i);
    }
}

/* Along an axis, fine node i lies the share share[i] of the way from coarse node parent[i] to the next. Shapes count
 * nodes, on three axes. Row (i, j) of the fine nodes is empty outside spans[i][j][0] to spans[i][j][1].
 * `lines` has room for the coarse rows at the fine spacing. Unknowns without an inverse diagonal take no part. */
#define TRANSFER                                                                                              \
  const long *n, const long *m, long stride, long coarse_stride, const long *parent0, const float *share0,     \
      const long *parent1, const float *share1, const long *parent2, const float *share2, float *restrict lines, \
      const int *spans, const float *restrict inverse
#define EACH_ROW                                                                                               \
  for (long i = 0; i < n[0]; i++)                                                                              \
    for (long j = 0, row = i * n[1]; j < n[1]; j++, row++)                                                     \
      for (int a = 0; a < 2; a++)                                                                              \
        for (int b = 0; b < DIM - 1; b++)                                                                      \
          for (float weight = (a ? share0[i] : 1 - share0[i]) * (b ? share1[j] : 1 - share1[j]); weight; weight = 0)
#define LINE (lines + ((parent0[i] + a) * m[1] + parent1[j] + b) * n[2])
#define EACH_IN_ROW(k) for (long k = spans[2 * row], end = spans[2 * row + 1], at = row * n[2]; k < end; k++)

/* coarse = P^T residual */
void restrict_to(TRANSFER, const float *restrict residual, float *restrict coarse) {
  for (int c = 0; c < NC; c++, residual += stride, inverse += stride, coarse += coarse_stride) {
    memset(lines, 0, m[0] * m[1] * n[2] * sizeof(float));
    EACH_ROW {
      float *restrict line = LINE;
      EACH_IN_ROW(k) line[k] += (inverse[at + k] != 0 ? weight : 0) * residual[at + k];
    }
    for (long row = 0; row < m[0] * m[1]; row++) {
      const float *line = lines + row * n[2];
      float here = 0, next = 0, *out = coarse + row * m[2];
      for (long k = 0; k < n[2]; k++) {
        here += (1 - share2[k]) * line[k];
        next += share2[k] * line[k];
        if (k + 1 == n[2] || parent2[k + 1] != parent2[k]) out[parent2[k]] = here, here = next, next = 0;
      }
      out[m[2] - 1] = here;
    }
  }
}

/* x += P coarse, and residual = b. */
void correct(TRANSFER, const float *restrict b_, float *restrict residual, float *restrict x,
             const float *restrict coarse) {
  for (int c = 0; c < NC; c++, b_ += stride, residual += stride, x += stride, inverse += stride) {
    for (long row = 0; row < m[0] * m[1]; row++) {
      const float *in = coarse + c * coarse_stride + row * m[2];
      for (long k = 0; k < n[2]; k++)
        lines[row * n[2] + k] = (1 - share2[k]) * in[parent2[k]] + share2[k] * in[parent2[k] + 1];
    }
    EACH_ROW {
      const float *restrict line = LINE;
      EACH_IN_ROW(k) x[at + k] += (inverse[at + k] != 0 ? weight : 0) * line[k], residual[at + k] = b_[at + k];
    }
  }
}
