# threads in this process
name: local
