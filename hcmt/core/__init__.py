"""What every other package stands on: arrays, kernels, threads, storage, errors."""
