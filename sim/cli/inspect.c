// `blinksim inspect`: a network's layers, shapes, checkpoints and mapping.
#include "sim/cli/commands.h"
#include "sim/config/result.h"
#include "sim/reports/network_report.h"

static const char result_file[] = "network.json";

static bool inspect(Network *network, json_t *result, const Invocation *invocation, Error *error) {
    const Config *config = &invocation->config;
    if (!config->workload.model) {
        return BAD_INPUT(error,
                         "inspect needs an ONNX file; `blinksim cycles` shows a topology's layers");
    }
    if (!network_load(network, config->workload.model, error) ||
        !output_folder_claim(&invocation->out, (const char *const[]){result_file, NULL}, error) ||
        !network_report_to_json(result, network, config, error) ||
        !output_json(&invocation->out, result_file, result, error)) {
        return false;
    }
    if (invocation->json) {
        return result_print(result, error);
    }
    network_report_print(stdout, network, config);
    return true;
}

bool command_inspect(const Invocation *invocation, Error *error) {
    Network network = {0};
    json_t *result = result_new("blinksim-inspect", 1, &invocation->config);
    const bool done = inspect(&network, result, invocation, error);
    json_decref(result);
    network_free(&network);
    return done;
}
