"""What `baseline` tells the engineer about the reference that it has learned."""

import math

from daemon.cli.console import out, table
from estimators.vibration import Reference, smallest_detectable_loss
from estimators.vibration.records import describe_duration

# With fewer windows the reference's own error costs more than 5 % of the test's precision.
ADVISED_WINDOWS = 10
# Beyond this the linear theory of the probability of indication says little.
LARGEST_STATED_LOSS = 0.5


def print_report(reference: Reference, had_temperatures: bool) -> None:
    window_s = reference.window_samples / reference.rate_hz
    out.print(
        f"Learned the {reference.method} test from {reference.windows} windows of {window_s:g} s "
        f"({describe_duration(reference.windows * window_s)}), {reference.channels} channels at "
        f"{reference.rate_hz:g} Hz."
    )
    out.print(f"Block rows {reference.block_rows}, model order {reference.order}.")
    if reference.temperature_range:
        out.print("For temperatures from {:g} to {:g}.".format(*reference.temperature_range))
    for section in (_print_modes, _print_environment, _print_false_alarms, _print_sensitivity):
        out.print()
        section(reference)
    for advice in _advice(reference, had_temperatures):
        out.print(f"\nNote: {advice}")


def _print_modes(reference: Reference) -> None:
    modes = table("Mode", "Frequency", "Damping", *(["In the model"] if reference.elements else []))
    for number, mode in enumerate(reference.modes, start=1):
        paired = ["yes" if mode.in_model else "no"] if reference.elements else []
        modes.add_row(
            str(number), f"{mode.frequency_hz:#.4g} Hz", _percent(mode.damping_ratio), *paired
        )
    out.print(modes)
    if reference.tones_hz:
        tones = ", ".join(f"{hz:.3g} Hz" for hz in reference.tones_hz)
        out.print(f"Left out as tones from machines: {tones}.")


def _print_environment(reference: Reference) -> None:
    if (discount := reference.discount) is None:
        out.print(
            "The records show no effect of the weather, so heat and cold will be indicated. "
            "Outdoors, record for three days and nights."
        )
        return
    out.print(
        f"The weather moved the frequencies together by {_percent(discount.swing)} (one standard "
        "deviation). The test discounts such moves, also in seasons that it has not seen."
    )
    blind = f"to a loss of stiffness of up to {_percent(-math.expm1(2 * discount.lowest))} that is"
    if discount.per_degree is None:
        out.print(
            f"It is thereby blind {blind} spread as evenly as heat's. A thermometer narrows that."
        )
    else:
        out.print(
            f"The thermometer foretells them, at {_percent(discount.per_degree)} a degree. While "
            f"it gives no reading, the test is blind {blind} spread as evenly as heat's."
        )


def _print_false_alarms(reference: Reference) -> None:
    alarms, windows = reference.held_out_alarms, reference.windows
    out.print(
        f"False alarms: {alarms} of {windows} held-out windows ({_percent(alarms / windows)}); "
        f"the threshold of {reference.threshold:.1f} is set for "
        f"{_percent(reference.false_alarm_rate)}."
    )
    if reference.drift_allowance:
        out.print(
            "The held-out windows varied more than chance allows, so the test lets the structure "
            f"drift by {_percent(reference.drift_allowance)}. As that was fitted to the same "
            "windows, check the rate on later records with `brinkwatch replay`."
        )


def _print_sensitivity(reference: Reference) -> None:
    out.print("Smallest loss of stiffness that nine windows in ten will show:")
    losses = table("Where", "Loss")
    for element in (None, *reference.elements):
        loss = smallest_detectable_loss(reference, element)
        seen = loss is not None and loss <= LARGEST_STATED_LOSS
        losses.add_row(
            element or "everywhere at once", _percent(loss) if loss and seen else "not seen"
        )
    out.print(losses)


def _advice(reference: Reference, had_temperatures: bool) -> list[str]:
    advice = []
    if had_temperatures and not (reference.discount and reference.discount.per_degree):
        advice.append("the temperatures do not explain how the modes move, and are not used.")
    if reference.windows < ADVISED_WINDOWS:
        advice.append(f"{ADVISED_WINDOWS} windows or more would make the test more sensitive.")
    if reference.elements and not all(mode.in_model for mode in reference.modes):
        advice.append("modes that the model lacks are watched, but cannot help to locate damage.")
    expected = reference.windows * reference.false_alarm_rate
    if reference.held_out_alarms > 1 + expected + 3 * math.sqrt(expected):
        advice.append("these records raise more false alarms than the threshold is set for.")
    if reference.method == "conventional":
        advice.append("the conventional test alarms whenever wind or traffic grows stronger.")
    return advice


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g} %"
