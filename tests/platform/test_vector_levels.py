import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from emopt._core import simd

CORE = Path(__file__).parents[2] / "src" / "emopt" / "_core"
INTRIN_H = """
#define __cpuidex(r, leaf, subleaf) \\
    __asm__("cpuid" : "=a"(r[0]), "=b"(r[1]), "=c"(r[2]), "=d"(r[3]) : "a"(leaf), "c"(subleaf))
#define _xgetbv(index) __builtin_ia32_xgetbv(index)
"""
MAIN_C = """
#include <stdio.h>
#include "simd_levels.h"

int main(void) {
    for (int level = 0; kernels_at(level); level++) {
        double squared[99], value[99], slope[99], sum = 0;
        for (int k = 0; k < 99; k++) squared[k] = k / 7.0;
        kernels_at(level)->matern(squared, value, slope, 99);
        for (int k = 0; k < 99; k++) sum += value[k];
        printf("%p %a\\n", (void *)kernels_at(level), sum);
    }
}
"""
# What /arch:AVX2 and /arch:AVX512 allow
ARCH = {"avx2": "-march=x86-64-v3", "avx512": "-march=x86-64-v4"}


def best_level():
    core = sys.modules.get("numpy._core._multiarray_umath") or np.core._multiarray_umath
    has = core.__cpu_features__
    return has["AVX2"] + has["AVX512_SKX"]


@pytest.mark.skipif("EMOPT_SIMD" in os.environ, reason="EMOPT_SIMD chooses the level")
def test_the_best_level_of_the_processor_is_chosen():
    assert simd.LEVELS[best_level()] == simd.LEVEL


@pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64")
    or not (shutil.which("gcc") and CORE.exists()),
    reason="needs GCC for Linux on x86-64, and the core's source",
)
def test_levels_that_are_compiled_apart_as_for_msvc(tmp_path):
    def gcc(*words):
        flags = "-O1", "-mxsave", "-ffp-contract=off", "-Wall", "-Werror", "-I.", f"-I{CORE}"
        subprocess.run(["gcc", *flags, *words], cwd=tmp_path, check=True)

    (tmp_path / "intrin.h").write_text(INTRIN_H)
    (tmp_path / "immintrin.h").touch()
    (tmp_path / "main.c").write_text(MAIN_C)
    for level, flag in ARCH.items():
        gcc("-c", CORE / "simd_level.c", f"-DLEVEL={level}", flag, "-o", f"{level}.o")
    gcc("main.c", "-DEMOPT_SEPARATE_LEVELS", "avx2.o", "avx512.o", "-lm", "-o", "main")
    words = subprocess.check_output([tmp_path / "main"]).split()
    assert len(set(words[::2])) == best_level() + 1 and len(set(words[1::2])) == 1
