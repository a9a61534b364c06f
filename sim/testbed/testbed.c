#include "sim/testbed/testbed.h"

#include "sim/base/messages.h"
#include "sim/faults/fault_limits.h"
#include "sim/faults/fault_map.h"
#include "sim/testbed/params_file.h"

static bool check_config(const Config *config, Error *error) {
    if (!config->workload.model) {
        return BAD_INPUT(error, "workload.model is not set; name an ONNX file%s",
                         config->workload.topology
                             ? ". A topology has no weights, so only `blinksim cycles` takes one"
                             : "");
    }
    if (config->machine.array.dataflow != DATAFLOW_WS) {
        return BAD_INPUT(error,
                         "%s: only the weight-stationary array computes values; set "
                         "array.dataflow = ws, or use `blinksim cycles`",
                         config_origin(config, "array.dataflow"));
    }
    if (config->workload.quantize == QUANTIZE_NONE && config->faults.spec.model != FAULTS_NONE) {
        return BAD_INPUT(error,
                         "%s: FP32 weights take no faults; set workload.quantize = int8 or "
                         "faults.model = none",
                         config_origin(config, "workload.quantize"));
    }
    return true;
}

static bool fill_store(Testbed *testbed, Error *error) {
    const Network *network = &testbed->network;
    const int8_t **layers = ARENA_NEW(&testbed->arena, const int8_t *, network->layer_count, error);
    size_t *counts = ARENA_NEW(&testbed->arena, size_t, network->layer_count, error);
    if (!layers || !counts) {
        return false;
    }
    for (size_t i = 0; i < network->layer_count; i++) {
        layers[i] = network->layers[i].quantized;
        counts[i] = layer_weight_count(&network->layers[i].shape);
    }
    testbed->store =
        weight_store_create(&testbed->config->machine.banks, layers, counts, network->layer_count);
    return testbed->store ? true : OUT_OF_MEMORY(error);
}

static bool load_map(Testbed *testbed, Error *error) {
    const FaultsConfig *faults = &testbed->config->faults;
    return faults->spec.model != FAULTS_MAP ||
           fault_map_read(&testbed->map, faults->map, testbed->store, error);
}

static bool go_without_params(const Config *config, Error *error) {
    const char *origin = config_origin(config, "blink.mode");
    if (origin) {
        return BAD_INPUT(error,
                         "%s: this blink.mode needs parameters; run `blinksim calibrate` on the "
                         "config, and set blink.params to the params.json that it writes",
                         origin);
    }
    warn_user("BLINK is off, since blink.params is not set; `blinksim calibrate` makes the "
              "parameters, and blink.mode = off silences this note");
    return true;
}

static bool load_params(Testbed *testbed, Error *error) {
    const Config *config = testbed->config;
    const char *path = config->blink.params;
    if (config->blink.mode == BLINK_OFF) {
        return true;
    }
    if (!path) {
        return go_without_params(config, error);
    }
    size_t batch = 0;
    testbed->params = params_read(&batch, &testbed->arena, path, &testbed->network, error);
    if (!testbed->params) {
        return false;
    }
    testbed->mode = config->blink.mode;
    if (batch != 0 && batch != config->workload.batch) {
        warn_user("%s was calibrated at batch size %zu, not %zu; smaller batches raise more false "
                  "alarms",
                  path, batch, config->workload.batch);
    }
    if (config_origin(config, "blink.score") && config->blink.score != testbed->params->score) {
        warn_user("%s was calibrated for the %s score, which this run uses; calibrate again to "
                  "change it",
                  path, params_score_name(testbed->params->score));
    }
    return true;
}

static bool load_split(Dataset **dataset, const Testbed *testbed, Split split, Error *error) {
    *dataset = dataset_load(&testbed->config->data, split, testbed->network.values[0],
                            testbed_classes(testbed), error);
    return *dataset != NULL;
}

bool testbed_open(Testbed *testbed, const Config *config, unsigned needs, Error *error) {
    *testbed = (Testbed){.config = config, .mode = BLINK_OFF};
    if (!check_config(config, error) ||
        !network_load(&testbed->network, config->workload.model, error) ||
        !fill_store(testbed, error) || !fault_limits_check(config, testbed->store, error) ||
        ((needs & NEED_TEST_DATA) && !load_map(testbed, error)) ||
        ((needs & NEED_PARAMS) && !load_params(testbed, error))) {
        return false;
    }
    if ((needs & NEED_PARAMS) && config->recovery.method != RECOVERY_NONE) {
        if (testbed->mode == BLINK_OFF) {
            return BAD_INPUT(error,
                             "%s: recovery follows an alarm, but BLINK is off; set blink.params "
                             "and blink.mode",
                             config_origin(config, "recovery.method"));
        }
        needs |= NEED_TRAINING_DATA;
    }
    return (!(needs & NEED_TEST_DATA) || load_split(&testbed->test, testbed, SPLIT_TEST, error)) &&
           (!(needs & NEED_TRAINING_DATA) ||
            load_split(&testbed->training, testbed, SPLIT_TRAINING, error));
}

void testbed_close(Testbed *testbed) {
    if (testbed->test) {
        dataset_free(testbed->test);
    }
    if (testbed->training) {
        dataset_free(testbed->training);
    }
    if (testbed->store) {
        weight_store_free(testbed->store);
    }
    fault_list_free(&testbed->map);
    network_free(&testbed->network);
    arena_free(&testbed->arena);
    *testbed = (Testbed){0};
}

size_t testbed_classes(const Testbed *testbed) {
    return shape_size(testbed->network.values[testbed->network.output]);
}

EngineOptions testbed_engine_options(const Testbed *testbed) {
    const Config *config = testbed->config;
    return (EngineOptions){
        .batch = config->workload.batch,
        .array_rows = config->machine.array.rows,
        .threads = config->run.threads,
        .kernel = config->run.kernel,
        .quantized = config->workload.quantize == QUANTIZE_INT8,
    };
}

bool testbed_faults(FaultList *faults, const Testbed *testbed, uint64_t trial, Error *error) {
    const FaultSpec *spec = &testbed->config->faults.spec;
    Random random = random_start(testbed->config->run.seed, trial, RANDOM_FAULTS);
    return testbed_draw_faults(faults, testbed, spec, &random, error);
}

bool testbed_draw_faults(FaultList *faults, const Testbed *testbed, const FaultSpec *spec,
                         Random *random, Error *error) {
    const bool ok = spec->model == FAULTS_MAP ? fault_list_copy(faults, &testbed->map)
                                              : faults_inject(faults, spec, testbed->store, random);
    return ok ? true : FAILURE(error, "out of memory for the faults; try a lower rate");
}

void testbed_load_weights(Engine *engine, const Testbed *testbed, const FaultList *faults) {
    engine_read_weights(engine, testbed->store, faults);
}
