#include "sim/engine/kernels/kernels.h"

static const Kernels *if_supported(KernelChoice choice) {
#ifdef __x86_64__
    if (choice == KERNEL_AVX512 && __builtin_cpu_supports("avx512f")) {
        return &avx512_kernels;
    }
    if (choice == KERNEL_AVX2 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        return &avx2_kernels;
    }
#endif
    return choice == KERNEL_PORTABLE ? &portable_kernels : NULL;
}

const Kernels *kernels_choose(KernelChoice choice, Error *error) {
    const Kernels *kernels = if_supported(choice);
    for (int next = KERNEL_AVX512; choice == KERNEL_AUTO && !kernels; next--) {
        kernels = if_supported((KernelChoice)next);
    }
    if (!kernels) {
        error_set(error, ERROR_BAD_INPUT,
                  "run.kernel: this processor has no %s; use auto, which gives the same results",
                  choice == KERNEL_AVX2 ? "AVX2" : "AVX-512");
    }
    return kernels;
}
