/* Running several kernels in one call, with the messages between them. The caller defines REAL.
 *
 * MPI is reached through the addresses of its functions and of its requests, so this needs neither its header nor its
 * library, and works with any.
 */
#include <sched.h>

/* A kernel takes only integers and pointers, and at most so many. It ignores those beyond its own. */
#define ARGUMENTS 18
#define SIX(type) type, type, type, type, type, type
#define FROM(a) (a)[0], (a)[1], (a)[2], (a)[3], (a)[4], (a)[5]
typedef void (*Kernel)(SIX(long), SIX(long), SIX(long));

/* Each row of calls is a kernel's address, and then its arguments. */
void run(long count, const long *calls) {
  for (const long *a = calls + 1; count--; a += 1 + ARGUMENTS) ((Kernel)a[-1])(FROM(a), FROM(a + 6), FROM(a + 12));
}

/* What passes through one face of a block. The requests are persistent, and belong to these buffers. */
typedef struct {
  long axis, count;
  const long *places;
  REAL *sent, *received;
  void *send, *receive;
} Face;

typedef int (*Start)(void *request);
typedef int (*Test)(void *request, int *done, void *status);

static void await(Test test, void *request, long crowded) {
  long status[16];
  for (int done; test(request, &done, status), !done;)
    if (crowded) sched_yield();
}

/* Sum the blocks' parts of x on the nodes that they share, an axis at a time. If there are more ranks than cores, one
 * that waits gives its core to another. */
void add_shared(Start start, Test test, long crowded, long count, const Face *faces, REAL *x) {
  for (const Face *first = faces, *end; first < faces + count; first = end) {
    for (end = first; end < faces + count && end->axis == first->axis; end++) {
      for (long k = 0; k < end->count; k++) end->sent[k] = x[end->places[k]];
      start(end->receive);
      start(end->send);
    }
    for (const Face *face = first; face < end; face++) {
      await(test, face->receive, crowded);
      await(test, face->send, crowded);
      for (long k = 0; k < face->count; k++) x[face->places[k]] += face->received[k];
    }
  }
}

/* y += A x, for a sparse A. `matrix` has the number of its entries, and then the addresses of their rows, columns
 * and values. So it can change between calls. */
void add_sparse(const long *matrix, const REAL *x, REAL *y) {
  const long *rows = (const long *)matrix[1], *columns = (const long *)matrix[2];
  const double *values = (const double *)matrix[3];
  for (long k = 0; k < matrix[0]; k++) y[rows[k]] += values[k] * x[columns[k]];
}
