/* What a loop of its own needs to know of the pipe. */
#ifndef EXAMPLES_MODELS_PIPE_H
#define EXAMPLES_MODELS_PIPE_H

enum { PIPE_SIZE, PIPE_DENSITY, PIPE_DT, PIPE_SPREAD, PIPE_LOAD, PIPE_SURROGATE, PIPE_PARAMETERS };

/* After begin_step: where the wall would come to at its present speed. */
const double *pipe_coasting(const void *data);

#endif
