"""Guure, Ibrahim and Ahmed (2012): the extended Jeffreys prior under three losses."""
