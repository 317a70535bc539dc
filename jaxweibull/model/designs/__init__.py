"""How a life test is run: random numbers in, times and weights out."""
