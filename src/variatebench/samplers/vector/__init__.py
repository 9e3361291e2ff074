"""The engine of the `auto` samplers: short loops over blocks of draws, which LLVM turns into vector code.

Numba's disk cache notices a change only in a kernel's own file, not in the files that it calls into. After
editing any file here, delete this package's `__pycache__`.
"""
