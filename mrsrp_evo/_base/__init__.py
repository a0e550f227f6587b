"""What every other folder builds on: errors, file writing, compilation and plug-in loading."""
