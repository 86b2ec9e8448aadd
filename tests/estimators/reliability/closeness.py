"""What it means for a simulated figure to agree with a known one."""


def agrees(estimate, truth, share=0.01, allowance=0.0):
    """Within `share` of the truth, or three standard errors, or an absolute `allowance`."""
    tolerance = max(share * abs(truth), 3 * estimate.standard_error, allowance)
    return not estimate.is_bound and abs(estimate.value - truth) <= tolerance


def normal(mean=0, sd=1):
    return {"distribution": "normal", "mean": mean, "sd": sd}
