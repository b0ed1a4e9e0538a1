"""Executes the PTX that NVRTC makes of the kernels, without a GPU.

    program.py      reads the text into kernels, straight runs of code, and instructions
    arithmetic.py   what each instruction that only calculates does
    memory.py       arrays at their addresses; any access outside them is a fault
    grid.py         runs a kernel on all the threads of a launch at once

This checks NVRTC's front end and optimiser. It checks neither ptxas, which turns PTX into machine code, nor the
order in which a GPU's threads see each other's writes. The meanings follow NVIDIA's manual of the PTX ISA.
"""
