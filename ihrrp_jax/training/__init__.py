"""The host side of the paper's method: `optimize`, sweeps, the protocol, devices and processes."""
