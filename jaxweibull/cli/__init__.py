"""The command line: arguments in, tables out, no statistics."""
