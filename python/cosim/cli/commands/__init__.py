"""One module per command, with `add_arguments(parser)` and `run(arguments) -> exit status`.

The module's docstring is the command's help. All of them are imported for `cosim --help`, so
each imports what is heavy inside `run`.
"""
