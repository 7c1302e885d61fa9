"""Proves claims about the compiled library by running every path of it."""
