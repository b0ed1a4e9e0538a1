"""`doctor`: which back ends work here, and why the others do not."""

import json
from typing import Annotated, Any, NamedTuple

import typer

from gpu_sllvm.cli.flags import AsJson
from gpu_sllvm.errors import InputError, RunError


class Finding(NamedTuple):
    status: str  # ok, absent or failed
    detail: str


def _examine(backend: str) -> Finding:
    from gpu_sllvm.engines import backends, known_answers

    names = known_answers.names_for(backend)
    try:
        devices = backends.devices_of(backend)
        for device in devices:
            for name in names:
                known_answers.verify(name, device)
    except InputError as absent:
        return Finding("absent", str(absent))
    except RunError as wrong:
        return Finding("failed", str(wrong))
    return Finding("ok", f"{len(names)} known answers on {', '.join(device.name for device in devices)}")


def _print_tables(findings: dict[str, Finding], arch: str | None, kernels: dict[str, dict[str, int]]) -> None:
    from gpu_sllvm.cli.tables import print_table

    print_table(["back end", "status", ""], [[name, found.status, found.detail] for name, found in findings.items()])
    if kernels:
        print()
        rows = [[name, str(use["registers"]), str(use["spill_bytes"])] for name, use in sorted(kernels.items())]
        print_table([f"kernel for {arch}", "registers", "spill bytes"], rows)


def doctor(
    arch: Annotated[
        str | None,
        typer.Option(help="Also compile the CUDA kernels, such as for sm_80; needs no GPU."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the back ends, and hold each against known answers."""
    from gpu_sllvm.engines import backends
    from gpu_sllvm.engines.checkerboard import cuda_setup

    kernels: dict[str, dict[str, int]] = {}
    if arch:
        _machine_code, kernels = cuda_setup.compile_for(arch)
    findings = {backend: _examine(backend) for backend in backends.BACKENDS}
    if as_json:
        report: dict[str, Any] = {"backends": {name: found._asdict() for name, found in findings.items()}}
        if kernels:
            report["kernels"] = kernels
        print(json.dumps(report, indent=2))
    else:
        _print_tables(findings, arch, kernels)
    if any(found.status == "failed" for found in findings.values()):
        raise typer.Exit(1)
