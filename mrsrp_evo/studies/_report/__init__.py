"""What is made from stored runs: comparisons, tables, figures and exports."""
