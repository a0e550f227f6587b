"""VRPLIB, TSPLIB and Cordeau files, read as cumulative routing and minimum-latency instances."""
