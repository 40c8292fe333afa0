"""Figures as plain functions: data in, a Plotly figure dictionary out."""
