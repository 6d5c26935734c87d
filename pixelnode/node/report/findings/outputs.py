"""The patch and its outputs: refused, failed, limited, late or simulated."""

from collections.abc import Iterator

from pixelnode.node.report.facts import Facts, Finding
from pixelnode.node.report.findings.words import MOST_OF_A_KIND
from pixelnode.text import quoted


def find(facts: Facts) -> Iterator[Finding]:
    outline, counters = facts.outline, facts.counters
    if counters.reload_error:
        text = f"The changed patch was refused, and the old one runs on:\n{counters.reload_error}"
        yield Finding("bad_patch", "error", text, "Mend the patch and reload.")
    for port in counters.ports:
        names = _names([outline.outputs[output]["name"] for output in port.outputs])
        if port.fault:
            text = f"No frames reach {names} ({port.pins}): {port.fault}."
            yield Finding("output_fault", "error", text, "The node keeps trying to open it again.")
        elif port.trouble:
            cause, _, fix = port.trouble.partition("; ")
            text = f"Frames for {names} do not reach {port.pins}: {cause}."
            yield Finding("receiver", "warning", text, f"{fix[:1].upper()}{fix[1:]}." if fix else "")
    loads = [("Output", each) for each in outline.outputs] + [("Supply", each) for each in outline.supplies]
    dimmed = [(*load, scale) for load, (_, scale) in zip(loads, counters.loads, strict=True) if scale < 0.995]
    for number, (kind, load, scale) in enumerate(dimmed[:MOST_OF_A_KIND], 1):
        text = (
            f"{kind} {quoted(load['name'])} is dimmed to {scale:.0%} to stay within {load['max_amps']:g} A."
        )
        if number == MOST_OF_A_KIND < len(dimmed):
            text += f" So are {len(dimmed) - number} more."
        yield Finding("limiting", "warning", text, "Use a darker look, or a larger supply and `max_amps`.")
    fps, late = facts.rate(counters.frames.recent), facts.rate(counters.frames.recent_late)
    tolerance = max(1.5, outline.fps / 20)
    if late > tolerance or (outline.clock == "fixed" and 0 < fps < outline.fps - tolerance):
        text = f"Frames are late: {fps:g} of {outline.fps:g} a second go out, and {late:g} miss their time."
        yield Finding("late_frames", "warning", text, "Lower `fps`, or stop other programs on this Pi.")
    if counters.simulated:
        yield Finding("simulating", "info", "This is a simulation: no pins are driven.", "")


def _names(names: list[str]) -> str:
    if len(names) > MOST_OF_A_KIND:
        return f"{quoted(names[0])} and {len(names) - 1} more outputs"
    return " and ".join(map(quoted, names))
