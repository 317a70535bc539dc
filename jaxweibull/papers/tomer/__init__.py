"""Tomer and Gautam: Lindley's expansion for the three-parameter Weibull."""
