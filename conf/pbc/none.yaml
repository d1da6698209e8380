# the decoder ignores phrase boundaries
name: none
