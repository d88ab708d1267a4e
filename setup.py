"""Builds the Cython core. EMOPT_SANITIZE=1 turns bounds checks and the sanitizers on."""

import os
import sys
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CORE = Path("src/emopt/_core")
SANITIZE = os.environ.get("EMOPT_SANITIZE") == "1"

if sys.platform == "win32":
    compile_args, link_args = ["/O2", "/fp:precise"], []
else:
    # No contraction into fused multiply-adds, so that every SIMD level rounds alike. The other
    # two flags change no value: they let comparisons and square roots be vectorised.
    compile_args = ["-O3", "-g0", "-ffp-contract=off", "-fno-trapping-math", "-fno-math-errno"]
    compile_args += ["-fno-wrapv", "-Wno-unused-function"]
    link_args = []
    if SANITIZE:
        link_args = ["-fsanitize=address,undefined,float-cast-overflow"]
        compile_args += ["-O1", "-g", "-fno-sanitize-recover=all", *link_args]


class BuildExtensions(build_ext):
    def build_extensions(self) -> None:
        if self.compiler.compiler_type == "msvc" and self.plat_name == "win-amd64":
            self.add_vector_levels()
        super().build_extensions()

    def add_vector_levels(self) -> None:
        """MSVC sets the instruction set for a whole file. /GL- keeps each file's code apart."""
        (simd,) = (extension for extension in self.extensions if extension.name.endswith(".simd"))
        simd.define_macros = [*simd.define_macros, ("EMOPT_SEPARATE_LEVELS", None)]
        simd.extra_objects = []
        for level in ("avx2", "avx512"):
            simd.extra_objects += self.compiler.compile(
                [(CORE / "simd_level.c").as_posix()],
                output_dir=os.path.join(self.build_temp, level),
                macros=[("LEVEL", level)],
                extra_postargs=[*compile_args, f"/arch:{level.upper()}", "/GL-"],
            )


extensions = [
    Extension(
        f"emopt._core.{source.stem}",
        [source.as_posix()],
        depends=[header.as_posix() for header in sorted(CORE.glob("*.h"))],
        include_dirs=[CORE.as_posix(), numpy.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        extra_compile_args=compile_args,
        extra_link_args=link_args,
    )
    for source in sorted(CORE.glob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/checked" if SANITIZE else "build/cython",
        nthreads=os.cpu_count() if sys.platform == "linux" and sys.version_info < (3, 14) else 0,
        include_path=["src"],
        compiler_directives={
            "language_level": 3,
            "cdivision": True,
            "wraparound": False,
            "boundscheck": SANITIZE,
            "initializedcheck": SANITIZE,
            "auto_pickle": False,
        },
    ),
    cmdclass={"build_ext": BuildExtensions},
    options={"build_ext": {"parallel": os.cpu_count()}},
)
