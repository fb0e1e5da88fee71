/* The coarse levels of the multigrid hierarchy, and the passage between levels.
 *
 * The caller defines DIM and NC (components a node). A coarse operator is built in double precision as a stencil
 * [node][neighbour][row][column], and applied in single precision from a copy packed for the vector unit.
 * Along an axis, fine node i lies the share share[i] of the way from coarse node parent[i] to the next.
 */
#include <math.h>
#include <string.h>

#define CORNERS (1 << DIM)
#define NEIGHBOURS (DIM == 2 ? 9 : 27)
#define BLOCK (NC * NC)
#define ROW (NEIGHBOURS * BLOCK)
#define ELEMENT (CORNERS * CORNERS * BLOCK)
/* One register's worth: the compiler passes wider vectors through memory. */
#if defined(__AVX512F__)
#define LANES 16
#elif defined(__AVX__)
#define LANES 8
#else
#define LANES 4
#endif
#define UNROLL _Pragma("GCC unroll 32")

typedef float lanes __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
#define AT(pointer) (*(lanes *)(pointer))

/* The first coarse stencil, P^T A P, summed cell by cell. A fine cell adds its two weights times the pair of
 * projected matrices tables[kind]. Coarse cell I covers the fine cells first[I] to first[I + 1] along each axis.
 * Shapes have three axes; in 2D the first is of one cell. */
void project_cells(const long *fine, const long *coarse, const long *first0, const long *first1, const long *first2,
                   const int *kinds, const double *tables, const double *weights, const long *offsets,
                   const long *neighbour, double *stencil) {
  const long cells = fine[0] * fine[1] * fine[2];
  for (long I = 0; I < coarse[0]; I++)
    for (long J = 0; J < coarse[1]; J++)
      for (long K = 0; K < coarse[2]; K++) {
        _Alignas(64) double element[ELEMENT] = {0};
        for (long i = first0[I]; i < first0[I + 1]; i++)
          for (long j = first1[J]; j < first1[J + 1]; j++)
            for (long k = first2[K]; k < first2[K + 1]; k++)
              for (long rule = 0, cell = (i * fine[1] + j) * fine[2] + k; rule < 2; rule++) {
                const double weight = weights[rule * cells + cell];
                const double *table = tables + (2 * kinds[cell] + rule) * ELEMENT;
                if (weight != 0)
                  for (int e = 0; e < ELEMENT; e++) element[e] += weight * table[e];
              }
        const long node = (I * (coarse[1] + 1) + J) * (coarse[2] + 1) + K;
        for (int pair = 0; pair < CORNERS * CORNERS; pair++) {
          double *out = stencil + (node + offsets[pair / CORNERS]) * ROW + neighbour[pair] * BLOCK;
          UNROLL for (int e = 0; e < BLOCK; e++) out[e] += element[pair * BLOCK + e];
        }
      }
}

/* P^T A P along one axis of a stencil shaped [outer][n][inner][before][3][after]. */
void project_axis(long outer, long n, long coarse_n, long inner, long before, long after, const long *parent,
                  const double *share, const double *restrict stencil, double *restrict coarse) {
  for (long o = 0; o < outer; o++)
    for (long i = 0; i < n; i++)
      for (int a = 0; a < 2; a++) {
        const long I = parent[i] + a;
        const double row_weight = a ? share[i] : 1 - share[i];
        if (row_weight == 0) continue;
        double mix[3][3] = {{0}}; /* [coarse offset][fine offset] */
        for (long j = i > 0 ? i - 1 : 0; j <= i + 1 && j < n; j++)
          for (int b = 0; b < 2; b++) {
            const double weight = row_weight * (b ? share[j] : 1 - share[j]);
            if (weight != 0) mix[parent[j] + b - I + 1][j - i + 1] += weight;
          }
        const double *in = stencil + (o * n + i) * inner * ROW;
        double *out = coarse + (o * coarse_n + I) * inner * ROW;
        for (long q = 0; q < inner * before; q++, in += 3 * after, out += 3 * after)
          for (int d = 0; d < 3; d++)
            for (long e = 0; e < after; e++)
              out[d * after + e] += mix[d][0] * in[e] + mix[d][1] * in[after + e] + mix[d][2] * in[2 * after + e];
      }
}

/* Pack a stencil as [node / LANES][neighbour][row][column][LANES], and set sums[i] to the sum of |a_ij| scale[j]. */
void pack(long nodes, long stride, const long *offsets, const double *stencil, const double *scale, float *packed,
          double *sums) {
  for (long node = 0; node < nodes; node++) {
    const double *in = stencil + node * ROW;
    float *out = packed + node / LANES * LANES * ROW + node % LANES;
    double sum[NC] = {0};
    for (int k = 0; k < NEIGHBOURS; k++)
      UNROLL for (int e = 0; e < BLOCK; e++) {
        out[(k * BLOCK + e) * LANES] = in[k * BLOCK + e];
        sum[e / NC] += fabs(in[k * BLOCK + e]) * scale[e % NC * stride + node + offsets[k]];
      }
    for (int c = 0; c < NC; c++) sums[c * stride + node] = sum[c];
  }
}

/* y = A x for a packed stencil. */
void apply(long nodes, long stride, const long *offsets, const float *packed, const float *x, float *y) {
  for (long node = 0; node < nodes; node += LANES) {
    lanes sums[BLOCK] = {{0}};
    for (int k = 0; k < NEIGHBOURS; k++, packed += BLOCK * LANES)
      UNROLL for (int e = 0; e < BLOCK; e++)
        sums[e] += AT(packed + e * LANES) * AT(x + e % NC * stride + node + offsets[k]);
    UNROLL for (int row = 0; row < NC; row++) {
      UNROLL for (int column = 1; column < NC; column++) sums[row * NC] += sums[row * NC + column];
      AT(y + row * stride + node) = sums[row * NC];
    }
  }
}

/* One step of a polynomial smoother. It leaves the product zero, ready to be summed into again. */
void relax(long size, double keep, double gain, const float *restrict inverse, const float *restrict b,
           float *restrict product, float *restrict step, float *restrict x) {
  const float old = keep, new = gain;
  for (long i = 0; i < size; i++) {
    step[i] = old * step[i] + new * inverse[i] * (b[i] - product[i]);
    x[i] += step[i];
    product[i] = 0;
  }
}

/* fine += P coarse, or with `transpose`, coarse += P^T fine. Shapes count nodes, on three axes. */
void transfer(long transpose, const long *n, const long *m, long fine_stride, long coarse_stride,
              const long *parent0, const double *share0, const long *parent1, const double *share1,
              const long *parent2, const double *share2, double *restrict fine, double *restrict coarse) {
  double line[m[2] + 1];
  for (int c = 0; c < NC; c++)
    for (long i = 0; i < n[0]; i++)
      for (long j = 0; j < n[1]; j++) {
        double *row = fine + c * fine_stride + (i * n[1] + j) * n[2];
        memset(line, 0, sizeof line);
        if (transpose) {
          double here = 0, next = 0;
          for (long k = 0; k < n[2]; k++) {
            const double up = share2[k] * row[k];
            here += row[k] - up;
            next += up;
            if (k + 1 == n[2] || parent2[k + 1] != parent2[k]) line[parent2[k]] = here, here = next, next = 0;
          }
          line[m[2] - 1] = here;
        }
        for (int a = 0; a < 2; a++)
          for (int b = 0; b < 2; b++) {
            const double weight = (a ? share0[i] : 1 - share0[i]) * (b ? share1[j] : 1 - share1[j]);
            if (weight == 0) continue;
            double *above = coarse + c * coarse_stride + ((parent0[i] + a) * m[1] + parent1[j] + b) * m[2];
            if (transpose)
              for (long k = 0; k < m[2]; k++) above[k] += weight * line[k];
            else
              for (long k = 0; k < m[2]; k++) line[k] += weight * above[k];
          }
        if (!transpose)
          for (long k = 0; k < n[2]; k++)
            row[k] += line[parent2[k]] + share2[k] * (line[parent2[k] + 1] - line[parent2[k]]);
      }
}
