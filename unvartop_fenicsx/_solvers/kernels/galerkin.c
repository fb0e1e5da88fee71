/* Coarse operators, P^T A P, as stencils [node][neighbour][row][column] in double precision.
 *
 * Along an axis, fine node i lies the share share[i] of the way from coarse node parent[i] to the next.
 */

#define BLOCK (NC * NC)
#define ROW ((DIM == 2 ? 9 : 27) * BLOCK)
#define ELEMENT (CORNERS * CORNERS * BLOCK)

/* The first coarse stencil, summed cell by cell. A fine cell adds each of its weights times one of the projected
 * matrices tables[kind]. Coarse cell I covers the fine cells first[I] to first[I + 1] along each axis.
 * Shapes have three axes; in 2D the second is of one cell. */
void project_cells(const long *fine, const long *coarse, const long *first0, const long *first1, const long *first2,
                   const int *kinds, long rules, const double *tables, const double *weights, long stride,
                   const long *offsets, const long *neighbour, double *stencil) {
  double factors[CORNERS * rules];
  const double *parts[CORNERS * rules];
  for (long I = 0; I < coarse[0]; I++)
    for (long J = 0; J < coarse[1]; J++)
      for (long K = 0; K < coarse[2]; K++) {
        int count = 0;
        for (long i = first0[I]; i < first0[I + 1]; i++)
          for (long j = first1[J]; j < first1[J + 1]; j++)
            for (long k = first2[K]; k < first2[K + 1]; k++)
              for (long rule = 0, corner = (i * (fine[1] + DIM - 2) + j) * (fine[2] + 1) + k; rule < rules; rule++)
                if (weights[rule * stride + corner] != 0) {
                  factors[count] = weights[rule * stride + corner];
                  parts[count++] = tables + (rules * kinds[(i * fine[1] + j) * fine[2] + k] + rule) * ELEMENT;
                }
        if (!count) continue;
        _Alignas(64) double element[ELEMENT];
        for (int e = 0; e < ELEMENT; e += 2 * LANES) {
          lanes low = {0}, high = {0};
          for (int n = 0; n < count; n++) {
            low += factors[n] * AT(parts[n] + e);
            high += factors[n] * AT(parts[n] + e + LANES);
          }
          AT(element + e) = low, AT(element + e + LANES) = high;
        }
        const long node = (I * (coarse[1] + DIM - 2) + J) * (coarse[2] + 1) + K;
        for (int pair = 0; pair < CORNERS * CORNERS; pair++) {
          double *out = stencil + (node + offsets[pair / CORNERS]) * ROW + neighbour[pair] * BLOCK;
          UNROLL for (int e = 0; e < BLOCK; e++) out[e] += element[pair * BLOCK + e];
        }
      }
}

/* coarse += P^T A P along one axis of a stencil shaped [outer][n][inner][before][3][after]. Its n nodes
 * are those from `first` on, of `total`. */
void project_axis(long outer, long n, long coarse_n, long inner, long before, long after, long first, long total,
                  const long *parent, const double *share, const double *restrict stencil, double *restrict coarse) {
  for (long o = 0; o < outer; o++)
    for (long i = first; i < first + n; i++)
      for (int a = 0; a < 2; a++) {
        const long I = parent[i] + a;
        const double row_weight = a ? share[i] : 1 - share[i];
        if (row_weight == 0) continue;
        double mix[3][3] = {{0}}; /* [coarse offset][fine offset] */
        for (long j = i > 0 ? i - 1 : 0; j <= i + 1 && j < total; j++)
          for (int b = 0; b < 2; b++) {
            const double weight = row_weight * (b ? share[j] : 1 - share[j]);
            if (weight != 0) mix[parent[j] + b - I + 1][j - i + 1] += weight;
          }
        for (long node = 0; node < inner; node++) {
          const double *in = stencil + ((o * n + i - first) * inner + node) * ROW;
          double *out = coarse + ((o * coarse_n + I) * inner + node) * ROW;
          if (in[(ROW - BLOCK) / 2] == 0) continue; /* no diagonal, so the node is empty */
          for (long q = 0; q < before; q++, in += 3 * after, out += 3 * after)
            for (int d = 0; d < 3; d++)
              for (long e = 0; e < after; e++)
                out[d * after + e] += mix[d][0] * in[e] + mix[d][1] * in[after + e] + mix[d][2] * in[2 * after + e];
        }
      }
}
