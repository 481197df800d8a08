"""Build the compiled code: once for any CPU, and on x86-64 also for AVX2 and for AVX-512."""

import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

NATIVE = Path("deblur/_native")
AVX2, AVX512 = ["-mavx2", "-mfma"], ["-mavx512dq", "-mavx512vl", "-mprefer-vector-width=512"]
FLAGS = {
    "msvc": {"portable": [], "avx2": ["/arch:AVX2"], "avx512": ["/arch:AVX512"]},
    "unix": {"portable": [], "avx2": AVX2, "avx512": AVX2 + AVX512},
}
UNIX = ["-O3", "-g0", "-std=c++17", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]


class BuildForEachCpu(build_ext):
    def build_extension(self, extension: Extension) -> None:
        target = extension.name.rpartition(".")[2]
        if self.compiler.compiler_type == "msvc":
            extension.extra_compile_args = ["/O2", "/std:c++17", *FLAGS["msvc"][target]]
        else:
            extension.extra_compile_args = [*UNIX, "-ffp-contract=fast", *FLAGS["unix"][target]]
        super().build_extension(extension)


targets = ["portable"]
if sysconfig.get_platform().endswith(("x86_64", "amd64")):
    targets += ["avx2", "avx512"]

extensions = [
    Extension(
        f"deblur._native.{target}",
        [(NATIVE / f"{target}.pyx").as_posix()],
        include_dirs=[NATIVE.as_posix()],
        depends=[path.as_posix() for path in NATIVE.glob("*.h")],
        language="c++",
    )
    for target in targets
]
directives = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
}
setup(
    ext_modules=cythonize(extensions, build_dir="build", compiler_directives=directives),
    cmdclass={"build_ext": BuildForEachCpu},
    options={"build_ext": {"parallel": len(targets)}},
)
