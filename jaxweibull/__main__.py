"""`python -m jaxweibull`."""

from jaxweibull.cli.main import main

main()
