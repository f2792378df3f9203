/* threaded [SCALE [THREADS]]: threads share a fixed number of jobs. A job builds and drops trees,
 * then swaps a small result into a shared table, where another thread may be the one to drop it. */
#define USES_THREADS
#include <pthread.h>

#include "tree.h"

enum { JOBS = 12000, TREES_PER_JOB = 16, TREE_DEPTH = 8, RESULT_DEPTH = 3 };
enum { RESULT_SLOTS = 256, DEFAULT_THREADS = 2, MAX_THREADS = 1024 };

static struct {
    pthread_mutex_t lock;
    pthread_barrier_t all_started;
    size_t jobs_left;
    uint64_t nodes;
    tree **results;
} shared = {.lock = PTHREAD_MUTEX_INITIALIZER};

static void *work(void *unused)
{
    pthread_barrier_wait(&shared.all_started);
    uint64_t nodes = 0;
    for (;;) {
        tree *const result = tree_build(RESULT_DEPTH);
        pthread_mutex_lock(&shared.lock);
        if (shared.jobs_left == 0)
            break;
        const size_t slot = --shared.jobs_left % RESULT_SLOTS;
        tree *const earlier = shared.results[slot];
        SET(shared.results[slot], result);
        pthread_mutex_unlock(&shared.lock);

        if (earlier != NULL)
            nodes += tree_consume(earlier);
        for (int i = 0; i < TREES_PER_JOB; i++)
            nodes += tree_consume(tree_build(TREE_DEPTH));
    }
    shared.nodes += nodes;
    pthread_mutex_unlock(&shared.lock);
    return unused;
}

int main(int argc, char **argv)
{
    shared.jobs_left = scaled(JOBS, workload_begin(argc, argv));
    const size_t count = count_argument(argc, argv, 2, DEFAULT_THREADS);
    if (count < 1 || count > MAX_THREADS)
        die("expected 1 to 1024 threads", argv[2]);
    shared.results = NEW_POINTERS(RESULT_SLOTS);
    pthread_barrier_init(&shared.all_started, NULL, (unsigned)count);

    pthread_t threads[MAX_THREADS];
    for (size_t i = 0; i < count; i++) {
        const int error = pthread_create(&threads[i], NULL, work, NULL);
        if (error != 0)
            die("pthread_create", strerror(error));
    }
    for (size_t i = 0; i < count; i++)
        pthread_join(threads[i], NULL);

    const size_t nodes = count * tree_footprint(TREE_DEPTH).objects +
                         RESULT_SLOTS * tree_footprint(RESULT_DEPTH).objects;
    return workload_end(shared.nodes,
                        footprint_sum(footprint_of(nodes, sizeof(tree)),
                                      footprint_of(1, RESULT_SLOTS * sizeof(tree *))));
}
