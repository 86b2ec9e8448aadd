"""Study files for tests."""

from pathlib import Path

EXAMPLES = Path(__file__).resolve().parents[3] / "examples" / "studies"

# Fits any reference. The prior is below 1e-2, and the posterior of a damaged chain well above.
CHAIN_STUDY = """
kind = "system"
samples = 20_000

[variables]
R = { distribution = "lognormal", mean = 1.52, cov = 0.1 }
S = { distribution = "gumbel", mean = 1, sd = 0.08 }
D = { distribution = "lognormal", mean = 0.01, cov = 8, high = 0.9 }

[limit_states]
chain = "R * (1 - D) - S"

[detection]
loss = "D"
"""

# Needs a reference that was learned with the chain's structure.
SPRING_STUDY = CHAIN_STUDY.replace('loss = "D"', 'loss = { spring2 = "D" }')


def example(name):
    return (EXAMPLES / f"{name}.toml").read_text("utf-8")


def edited(text, *changes):
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return text
