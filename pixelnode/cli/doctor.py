"""`pixelnode doctor`."""

import json
from pathlib import Path

import click

from pixelnode.cli.common import FILE
from pixelnode.cli.printing.measure_report import measure_report
from pixelnode.cli.printing.terminal import plain_console
from pixelnode.doctor.examination import Report, examine, load_patch
from pixelnode.doctor.headroom import headroom
from pixelnode.text import printable

_TRIAL_S = 7.0
_STYLES = {"ok": "green", "info": "none", "warning": "yellow", "error": "bold red"}


@click.command()
@click.argument("patch", type=FILE, required=False)
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
@click.option(
    "--measure",
    is_flag=True,
    help="Run the patch dark under a main and a backup desk for some seconds, and report the headroom.",
)
@click.pass_context
def command(context: click.Context, patch: Path | None, as_json: bool, measure: bool) -> None:
    """Say whether this Pi is ready for PATCH, and how to mend what is not.

    PATCH defaults to /etc/pixelnode/patch.yaml, if there is one. A running node is not disturbed, and must be
    stopped for --measure. Exits with 1 if the node could not start, or if the measurement finds no room.
    """
    if measure:
        context.exit(0 if _measure(patch, as_json) else 1)
    report = examine(load_patch(patch))
    if as_json:
        click.echo(json.dumps(report.as_data(), indent=2))
    else:
        _print_report(report)
    context.exit(0 if report.is_ready else 1)


def _measure(patch: Path | None, as_json: bool) -> bool:
    from pixelnode.doctor.trial import run_trial  # a whole node, which plain doctor need not wait for

    if (rig := load_patch(patch)) is None:
        raise click.UsageError("--measure needs a patch")
    measured = headroom(rig, run_trial(rig, _TRIAL_S))
    report = examine(rig)  # afterwards, so that it sees what the load did to the supply and the heat
    if as_json:
        click.echo(json.dumps(report.as_data() | {"measured": measured}, indent=2))
    else:
        click.echo(measure_report(report, rig, measured))
    return bool(measured["ok"] and report.is_ready)


def _print_report(report: Report) -> None:
    console = plain_console()
    for finding in report.findings:
        console.print(f"{finding.level:<8} {finding.text}", style=_STYLES[finding.level], soft_wrap=True)
        if finding.fix:
            console.print(f"{'':<8} Fix: {finding.fix}", soft_wrap=True)
    verdict = "Ready" if report.is_ready else "Not ready"
    subject = (
        f"for {printable(str(report.rig.path))}" if report.rig else "as far as can be told without a patch"
    )
    warned = report.is_ready and any(finding.level == "warning" for finding in report.findings)
    console.print(f"\n{verdict} {subject}{', but see the warnings' if warned else ''}.", soft_wrap=True)
