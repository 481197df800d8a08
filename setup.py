"""Build the compiled code: once for any CPU, and on x86-64 also for AVX2 and for AVX-512."""

import hashlib
import os
import shutil
import sysconfig
from pathlib import Path

import Cython
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

NATIVE, SOURCES = Path("deblur/_native"), (".pyx", ".pxi", ".h")
CACHE = Path(os.getenv("DEBLUR_BUILD_CACHE", "build/cache"))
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
        built = Path(self.get_ext_fullpath(extension.name))
        kept = CACHE / self.fingerprint() / built.name
        if kept.exists():
            built.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(kept, built)
            return
        super().build_extension(extension)
        kept.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(built, draft := kept.with_name(f"{built.name}.{os.getpid()}"))
        draft.replace(kept)

    def fingerprint(self) -> str:
        """Of all that decides a build. pip builds in a new folder each time, so times cannot."""
        sources = [path for path in sorted(NATIVE.iterdir()) if path.suffix in SOURCES]
        commands = [getattr(self.compiler, name, None) for name in ("compiler_so", "linker_so")]
        texts = [path.read_text("utf-8") for path in (Path("setup.py"), *sources)]
        settings = Cython.__version__, commands, os.getenv("CXX"), os.getenv("CXXFLAGS")
        return hashlib.sha256(repr((settings, texts)).encode()).hexdigest()[:16]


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
