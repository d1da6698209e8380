# a dask.distributed cluster: on this machine, or at executor.address=
name: dask
