"""The rows of each kind of model. These modules load numba, so planning never imports them."""
