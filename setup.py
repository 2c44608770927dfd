"""Declares the sampler's C extension. Without a compiler the install goes on, in pure Python."""

from setuptools import Extension, setup

setup(
    ext_modules=[
        Extension(
            "pgcl.sampling._loop",
            sources=["src/pgcl/sampling/_loop.c"],
            depends=["src/pgcl/sampling/_draws.h"],
            py_limited_api=True,
            optional=True,
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
