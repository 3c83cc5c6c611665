"""Plots, tables, the HTML report and the paper's figures."""
