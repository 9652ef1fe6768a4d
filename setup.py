"""Builds the Cython modules of ext/ into hirmdb._ext, and ships sql/ inside the package.

The folders of ext/ are for the reader: ext/FOLDER/NAME.pyx becomes hirmdb._ext.NAME.
The C of ext/loadable becomes the library of the DuckDB extension, wherever it can be built.
HIRMDB_CHECKED=1 builds with bounds checks and AddressSanitizer, for debugging.
"""

import os
import shutil
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

CHECKED = os.environ.get("HIRMDB_CHECKED") == "1"
SANITIZE = ["-fsanitize=address", "-fno-omit-frame-pointer"] if CHECKED else []

if sys.platform == "win32":
    FLAGS = ["/O2"]
elif CHECKED:
    FLAGS = ["-O1", "-g", "-D_GLIBCXX_ASSERTIONS", *SANITIZE]
else:
    # The -fno flags let loops with comparisons, square roots and computed indices vectorise.
    # None of them reorders a sum.
    FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    # Nothing inspects or pickles the compiled objects, and that support is slow to compile.
    "binding": False,
    "auto_pickle": False,
}
GENERATED = Path("build/checked" if CHECKED else "build/cython")
SOURCES = sorted(Path("ext").glob("*/*.pyx"))
SHARED = "hirmdb._ext._shared"  # Cython's own helpers, compiled once for all modules
LOADABLE = Extension(
    "hirmdb.extension._library",  # DuckDB loads it, and Python never does
    sorted(path.as_posix() for path in Path("ext/loadable").glob("*.c")),
    depends=sorted(path.as_posix() for path in Path("ext/loadable").glob("*.h")),
    extra_compile_args=["-O2", "-g0", "-pthread", "-fvisibility=hidden"],
    extra_link_args=["-pthread"],
    libraries=["dl"] if sys.platform == "linux" else [],
    optional=True,
)


def extension(name: str, source: Path) -> Extension:
    return Extension(
        name,
        [source.as_posix()],
        include_dirs=["ext/base"],
        extra_compile_args=FLAGS,
        extra_link_args=SANITIZE,
    )


class BuildExtensions(build_ext):
    """Runs Cython only when something is compiled, and not for an sdist or for metadata."""

    def build_extensions(self) -> None:
        # Cython looks for the declarations of hirmdb._ext.x in a folder of that shape.
        declarations = Path("build/declarations/hirmdb/_ext")
        declarations.mkdir(parents=True, exist_ok=True)
        for declaration in Path("ext").glob("*/*.pxd"):
            shutil.copy2(declaration, declarations)
        modules = [each for each in self.extensions if each.name != LOADABLE.name]
        translated = cythonize(
            modules,
            build_dir=str(GENERATED),
            include_path=["build/declarations"],
            cache=str(GENERATED / "cache"),  # by content, so a checkout's new dates cost nothing
            compiler_directives=DIRECTIVES,
            shared_utility_qualified_name=SHARED,
        )
        for own, made in zip(modules, translated, strict=True):
            own.sources, own.language, own.depends = made.sources, made.language, made.depends
        super().build_extensions()

    def build_extension(self, ext: Extension) -> None:
        """If the loadable library fails, leave the reason for `hirmdb extension` to give."""
        try:
            if ext.name == LOADABLE.name and os.name != "posix":
                raise CCompilerError("it needs Linux or macOS")
            super().build_extension(ext)
        except (BaseError, CCompilerError) as error:
            if ext.name == LOADABLE.name:
                note = Path(self.get_ext_fullpath(ext.name)).with_name("_unbuilt.txt")
                note.parent.mkdir(parents=True, exist_ok=True)
                note.write_text(f"The reason: {error}", "utf-8")
            raise


setup(
    packages=[*find_packages(include=["hirmdb*"]), "hirmdb.sql"],
    package_dir={"hirmdb.sql": "sql"},
    package_data={"": ["*.sql", "*.pyi", "*.html", "*.css", "*.js", "py.typed"]},
    ext_modules=[
        extension(SHARED, Path("ext/_shared.c")),
        *(extension(f"hirmdb._ext.{pyx.stem}", pyx) for pyx in SOURCES),
        LOADABLE,
    ],
    cmdclass={"build_ext": BuildExtensions},
    options={"build_ext": {"parallel": os.cpu_count()}},
)
