"""The paper's experiments, with other methods on the same splits. `make paper` runs them."""
