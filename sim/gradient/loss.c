#include "sim/gradient/loss.h"

#include "models/portable_math.h"

#include <math.h>
#include <string.h>

// Smaller gradients count as zero: on their way back they would turn subnormal, which is slow.
static const double NEGLIGIBLE = 1e-24;

Network network_up_to_logits(const Network *network) {
    Network view = *network;
    // Only changes of shape can follow the Softmax.
    while (view.softmax_output && view.node_count > 0) {
        const Node *last = &view.nodes[--view.node_count];
        if (last->output == view.output) {
            view.output = last->inputs[0];
            view.softmax_output = strcmp(last->type, "Softmax") != 0;
        }
    }
    return view;
}

// log(the sum of exp(logit)) is top + excess. Kept apart, a confident image's tiny loss survives.
typedef struct {
    double top, excess;
} LogSum;

static LogSum log_sum(const float *logits, size_t classes) {
    size_t best = 0;
    for (size_t i = 1; i < classes; i++) {
        best = logits[i] > logits[best] ? i : best;
    }
    double rest = 0;
    for (size_t i = 0; i < classes; i++) {
        rest += i == best ? 0 : portable_exp((double)logits[i] - logits[best]);
    }
    return (LogSum){logits[best], portable_log1p(rest)};
}

double cross_entropy(const float *logits, size_t label, size_t classes) {
    const LogSum sum = log_sum(logits, classes);
    return (sum.top - logits[label]) + sum.excess;
}

void cross_entropy_gradient(float *gradient, const float *logits, size_t label, size_t images,
                            size_t classes) {
    const LogSum sum = log_sum(logits, classes);
    double others = 0;
    for (size_t i = 0; i < classes; i++) {
        const double probability = portable_exp((logits[i] - sum.top) - sum.excess);
        const double share = i == label || probability < NEGLIGIBLE ? 0 : probability;
        gradient[i] = (float)(share / (double)images);
        others += share;
    }
    gradient[label] = (float)(-others / (double)images);
}
