"""`doctor`: which back ends work here, and why the others do not."""

import json
from typing import Annotated, Any

import typer

from gpu_sllvm.cli.flags import AsJson
from gpu_sllvm.errors import InputError, RunError


def _examine(backend: str) -> dict[str, Any]:
    from gpu_sllvm.engines import backends, known_answers

    cases = known_answers.names_for(backend)
    try:
        devices = backends.devices_of(backend)
        for device in devices:
            for case in cases:
                known_answers.verify(case, device)
    except InputError as absent:
        return {"status": "absent", "detail": str(absent)}
    except RunError as wrong:
        return {"status": "failed", "detail": str(wrong)}
    names = ", ".join(device.name for device in devices)
    return {"status": "ok", "detail": f"{len(cases)} known answers on {names}"}


def doctor(
    arch: Annotated[
        str | None,
        typer.Option(help="Also compile the CUDA kernels, such as for sm_80; needs no GPU."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the back ends, and hold each against known answers."""
    from gpu_sllvm.cli.tables import print_table
    from gpu_sllvm.engines import backends
    from gpu_sllvm.engines.checkerboard import cuda_setup

    kernels = {"kernels": cuda_setup.compile_for(arch)[1]} if arch else {}
    found = {backend: _examine(backend) for backend in backends.BACKENDS}
    if as_json:
        print(json.dumps({"backends": found, **kernels}, indent=2))
    else:
        print_table(["back end", "status", ""], [[name, one["status"], one["detail"]] for name, one in found.items()])
        if kernels:
            print()
            rows = [[name, *map(str, use.values())] for name, use in sorted(kernels["kernels"].items())]
            print_table([f"kernel for {arch}", "registers", "spill bytes"], rows)
    if any(one["status"] == "failed" for one in found.values()):
        raise typer.Exit(1)
