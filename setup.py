"""Builds the Cython modules of ext/ into hirmdb._ext, and ships sql/ inside the package.

HIRMDB_CHECKED=1 builds with bounds checks and AddressSanitizer, for debugging.
"""

import os
import shutil
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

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

# Cython looks for the declarations of hirmdb._ext.x in a folder of that shape.
DECLARATIONS = Path("build/declarations/hirmdb/_ext")
DECLARATIONS.mkdir(parents=True, exist_ok=True)
for declaration in Path("ext").glob("*.pxd"):
    shutil.copy2(declaration, DECLARATIONS)

extensions = [
    Extension(
        f"hirmdb._ext.{source.stem}",
        [source.as_posix()],
        include_dirs=["ext"],
        extra_compile_args=FLAGS,
        extra_link_args=SANITIZE,
    )
    for source in sorted(Path("ext").glob("*.pyx"))
]

setup(
    packages=[*find_packages(include=["hirmdb*"]), "hirmdb.sql"],
    package_dir={"hirmdb.sql": "sql"},
    package_data={"": ["*.sql", "*.pyi", "*.html", "*.css", "*.js", "py.typed"]},
    ext_modules=cythonize(
        extensions,
        build_dir="build/checked" if CHECKED else "build/cython",
        include_path=["build/declarations", "ext"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
