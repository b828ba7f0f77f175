"""Two extensions that call ecgfast's kernels: python setup.py build_ext --inplace"""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

import ecgfast

headers = [ecgfast.get_include()]
# Cython finds capi.pxd by itself, except in an editable install of ecgfast.
declarations = [str(Path(ecgfast.__file__).parents[1])]

setup(
    name="ecgfast-downstream",
    py_modules=[],
    ext_modules=[
        Extension("from_c", ["from_c.c"], include_dirs=headers),
        *cythonize(
            [Extension("from_cython", ["from_cython.pyx"], include_dirs=headers)],
            include_path=declarations,
            build_dir="build",
        ),
    ],
)
