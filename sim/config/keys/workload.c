#include "sim/config/config.h"

#ifndef BLINKSIM_DEFAULT_DATA
#define BLINKSIM_DEFAULT_DATA "/usr/share/datasets/fashion-mnist"
#endif

const ConfigKey workload_keys[] = {
    {"workload.model", KEY_PATH, FIELD(workload.model), "",
     .help = "ONNX file; with no topology either, the bundled ResNet-20"},
    {"workload.topology", KEY_PATH, FIELD(workload.topology), "",
     .help = "CSV of layer shapes, in place of a model, for timing only"},
    {"workload.batch", KEY_COUNT, FIELD(workload.batch), "128", "Images in a pass", .min = 1,
     .max = 1e6},
    {"workload.batches", KEY_COUNT, FIELD(workload.batches), "1", "Passes in a run", .min = 1,
     .max = 1e6},
    {"workload.quantize", KEY_CHOICE, FIELD(workload.quantize), "int8",
     "none keeps FP32 weights, which take no faults", CHOICES("int8", "none")},
    {"data.path", KEY_PATH, FIELD(data.path), BLINKSIM_DEFAULT_DATA,
     .help = "Folder or .npz file of the data set; the format is recognised"},
    {"data.mean", KEY_REALS, FIELD(data.mean), "0",
     "Subtracted from each pixel (integers count as pixel/255): one value, or one a channel",
     .min = -1e6, .max = 1e6},
    {"data.std", KEY_REALS, FIELD(data.std), "1",
     "Divides each pixel after that: one value, or one a channel", .min = 1e-9, .max = 1e6},
    {"data.shuffle", KEY_BOOL, FIELD(data.shuffle), "true",
     .help = "false takes the images in file order"},
    {"data.layout", KEY_CHOICE, FIELD(data.layout), "auto",
     "Order of the images' axes, needed only where their sizes fit both",
     CHOICES("auto", "nchw", "nhwc")},
    {0},
};
