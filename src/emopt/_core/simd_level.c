/* The hot loops for the instruction set that this file is compiled for, whose name is LEVEL.
 * MSVC can't choose a set for one function, so setup.py has it compile this file once for each. */
#define JOINED(name, level) name##_##level
#define EXPANDED(name, level) JOINED(name, level)
#define NAME(name) EXPANDED(name, LEVEL)
#define TARGET
#include "simd_loops.h"

const Kernels *NAME(emopt_kernels)(void) { return &NAME(kernels); }
