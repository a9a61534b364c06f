// Tiles for 16 registers of 8 floats.
#include "sim/engine/kernels/kernels.h"

#ifdef __x86_64__
#include "sim/engine/kernels/vector_multiply.h"
#include "sim/engine/kernels/vector_stream.h"

static void multiply(const Panel *panel) {
    if (panel->columns > LANES) {
        multiply_tiles(panel, (TileShape){6, 2, 1, 0});
    } else {
        multiply_tiles(panel, (TileShape){8, 1, 1, 0});
    }
}

const Kernels avx2_kernels = {
    LANES, 2, multiply, multiply_depthwise, map_pixels, sum_image,
};
#endif
