"""How kernels get compiled: cheaply, on all cores, and once for all processes."""
