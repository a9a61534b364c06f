// The fast engine's traces: the timing formulas, unrolled into events and addresses.
#ifndef MODELS_TIMING_REPLAY_H
#define MODELS_TIMING_REPLAY_H

#include "models/probe/probe.h"

// For a step that timing_run has accepted. It ends early once past the probe's window.
void replay_step(Probe *probe, const PlacedStep *placed, const Decision *decision);

#endif
