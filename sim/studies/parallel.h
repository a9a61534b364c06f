// Independent jobs, one on each core.
#ifndef SIM_STUDIES_PARALLEL_H
#define SIM_STUDIES_PARALLEL_H

#include "sim/base/error.h"

#include <stddef.h>

// A job on each core beats all cores on each job, so only a lone worker gets several threads.
typedef struct {
    size_t workers, threads_each;
} WorkSplit;

WorkSplit parallel_split(size_t configured_threads, size_t jobs);

// `worker` is below the number of workers, and runs one job at a time.
typedef bool ParallelJob(void *context, size_t worker, size_t job, Error *error);

// Starts jobs 0 to count - 1 in order, and no more once one has failed.
bool parallel_run(ParallelJob *run, void *context, size_t count, size_t workers, Error *error);

#endif
