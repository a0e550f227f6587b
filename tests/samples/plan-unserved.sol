Route #1: 1 2
Route #2:
Unserved: 3
Cost 50.09012187574
