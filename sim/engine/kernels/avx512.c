// Tiles for 32 registers of 16 floats.
#include "sim/engine/kernels/kernels.h"

#ifdef __x86_64__
#include "sim/engine/kernels/vector_multiply.h"
#include "sim/engine/kernels/vector_stream.h"

static void multiply(const Panel *panel) {
    const size_t vectors = (panel->columns + LANES - 1) / LANES;
    if (vectors == 4) {
        multiply_tiles(panel, (TileShape){6, 4, 1, 0});
    } else if (vectors == 3) {
        multiply_tiles(panel, (TileShape){8, 3, 1, 0});
    } else if (vectors == 2 && panel->quad_pitch == 32) {
        multiply_tiles(panel, (TileShape){12, 2, 4, 32});
    } else if (vectors == 2) {
        multiply_tiles(panel, (TileShape){8, 2, 1, 0});
    } else if (panel->quad_pitch == 16) {
        multiply_tiles(panel, (TileShape){16, 1, 4, 16});
    } else if (panel->quad_pitch == 3) { // a first layer, on colour images
        multiply_tiles(panel, (TileShape){16, 1, 4, 3});
    } else {
        multiply_tiles(panel, (TileShape){8, 1, 1, 0});
    }
}

const Kernels avx512_kernels = {
    LANES, 4, multiply, multiply_depthwise, map_pixels, sum_image,
};
#endif
