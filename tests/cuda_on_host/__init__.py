"""Runs the `cuda` back end without a GPU.

machine.py          a stand-in for the few calls of CuPy, and for the GPUs behind them
runners.py          two ways to execute a kernel: compiled for the host with shim.h, or as NVRTC's PTX
cupy/               that machine under CuPy's name, for another process with this folder on its PYTHONPATH
sitecustomize.py    gives such a process a driver
"""
