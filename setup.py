"""Build the compiled code: for any CPU in both float types, and on x86-64 for AVX2 and AVX-512."""

import hashlib
import os
import shutil
import sys
import sysconfig
from functools import cache
from pathlib import Path
from threading import Lock

import Cython
from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

NATIVE, SOURCES = Path("deblur/_native"), (".pyx", ".pxi", ".h")
SOURCE = (NATIVE / "portable.pyx").as_posix()
CACHE = Path(os.getenv("DEBLUR_BUILD_CACHE", "build/cache"))
AVX2, AVX512 = ["-mavx2", "-mfma"], ["-mavx512dq", "-mavx512vl", "-mprefer-vector-width=512"]
FLAGS = {
    "msvc": {"avx2": ["/arch:AVX2"], "avx512": ["/arch:AVX512"]},
    "unix": {"avx2": AVX2, "avx512": AVX2 + AVX512},
}
UNIX = ["-O3", "-g0", "-std=c++17", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "binding": False,
    "auto_pickle": False,
}
TRANSLATING = Lock()


@cache
def translated() -> str:
    """The C++ that Cython writes. Every build is of the same."""
    module = Extension("deblur._native.portable", [SOURCE], language="c++")
    return cythonize(module, build_dir="build", compiler_directives=DIRECTIVES)[0].sources[0]


class BuildForEachCpu(build_ext):
    def build_extensions(self) -> None:
        self.parallel = os.cpu_count()  # an editable install would drop it from `options`
        super().build_extensions()

    def build_extension(self, extension: Extension) -> None:
        built = Path(self.get_ext_fullpath(extension.name))
        kept = CACHE / self.fingerprint() / built.name
        if kept.exists():
            built.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(kept, built)
            return
        self.compile(extension, extension.name.rpartition(".")[2])
        kept.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(built, draft := kept.with_name(f"{built.name}.{os.getpid()}"))
        draft.replace(kept)

    def compile(self, extension: Extension, target: str) -> None:
        with TRANSLATING:
            source = shutil.copy(translated(), Path("build", f"{target}.cpp"))
        if self.compiler.compiler_type == "msvc":
            flags = ["/O2", "/std:c++17", *FLAGS["msvc"].get(target, [])]
        else:
            flags = [*UNIX, "-ffp-contract=fast", *FLAGS["unix"].get(target, [])]
        extension.sources, extension.extra_compile_args = [str(source)], flags
        extension.include_dirs, extension.language = [(NATIVE / "machine").as_posix()], "c++"
        extension.define_macros = [
            ("PyInit_portable", f"PyInit_{target}"),
            (f"DEBLUR_{target.upper()}", None),
        ]
        super().build_extension(extension)

    def fingerprint(self) -> str:
        """Of all that decides a build. pip builds in a new folder each time, so times cannot."""
        sources = [path for path in sorted(NATIVE.rglob("*")) if path.suffix in SOURCES]
        commands = [getattr(self.compiler, name, None) for name in ("compiler_so", "linker_so")]
        texts = [path.read_text("utf-8") for path in (Path("setup.py"), *sources)]
        settings = Cython.__version__, commands, os.getenv("CXX"), os.getenv("CXXFLAGS")
        return hashlib.sha256(repr((settings, texts)).encode()).hexdigest()[:16]


if sys.platform == "darwin":  # older targets have no aligned `new`, which the work space uses
    oldest = str(sysconfig.get_config_var("MACOSX_DEPLOYMENT_TARGET") or "0")
    if tuple(map(int, oldest.split("."))) < (10, 14):
        os.environ.setdefault("MACOSX_DEPLOYMENT_TARGET", "10.14")

targets = ["portable", "float64"]
if sysconfig.get_platform().endswith(("x86_64", "amd64")):
    targets += ["avx2", "avx512"]

setup(
    packages=[*find_packages(include=["deblur", "deblur.*"]), "deblur_cli"],
    package_dir={"deblur_cli": "cli"},
    ext_modules=[Extension(f"deblur._native.{target}", [SOURCE]) for target in targets],
    cmdclass={"build_ext": BuildForEachCpu},
)
