"""Drawing: axes, and the plot of a reference's modes."""
