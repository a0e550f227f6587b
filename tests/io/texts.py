"""Benchmark files small enough to check by hand."""

VRPLIB = """\
NAME : tiny-n4-k2
TYPE : CVRP
DIMENSION : 4
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 12
NODE_COORD_SECTION
1 3 4
2 6 8
3 0 0
4 0 2.5
DEMAND_SECTION
1 5
2 6
3 0
4 7
DEPOT_SECTION
3
-1
EOF
"""

MIXED_FLEET = """\
DIMENSION: 4
VEHICLES: 3
SERVICE_TIME: 10
EDGE_WEIGHT_TYPE: EXPLICIT
EDGE_WEIGHT_FORMAT: UPPER_ROW
EDGE_WEIGHT_SECTION
1 8 10
7 9
2
DEMAND_SECTION
1 0
2 4
3 6
4 0
TIME_WINDOW_SECTION
1 0 99
2 0 50
3 0 50
4 0 99
CAPACITY_SECTION
1 5
2 9
3 20
VEHICLES_DEPOT_SECTION
1 1
2 4
3 4
DEPOT_SECTION
1
4
EOF
"""

CORDEAU = """\
2 2 3 2
99 20
99 20
 1  3   4 2 7 1 2 1 2
 2 50 1.5 2 8 1 2 1 2
 3  6   8 2 9 1 2 1 2
 4  0   0 0 0 0 0
 5 50   0 0 0 0 0
"""

SOLOMON = """\
T101

VEHICLE
NUMBER     CAPACITY
  2         20

CUSTOMER
CUST NO.  XCOORD.  YCOORD.  DEMAND  READY TIME  DUE DATE  SERVICE TIME

    0   0     0   0   0   900   0
    1   3     4   5   0   100   10
    2   6     8   7   0   200   10
    3   0   2.5   9   0   300   10
"""

LALLA_RUIZ = "3\n2\n20\n\n3 4\n50 1.5\n6 8\n0 0\n50 0\n\n7\n8\n9\n0\n0\n"

SOLUTION = "Route #1: 1 2\nRoute #2: 3\nCost 18\n"
TOUR = "NAME : tiny.tour\nTYPE : TOUR\nDIMENSION : 5\nTOUR_SECTION\n2\n5\n4\n3\n1\n-1\nEOF\n"

TRIPS = "from,to,time\n" + "".join(
    f"{a},{b},{time}\n"
    for a, row in {"Depot": "0123", "Clinic": "1045", "Farm": "2406", "School": "3560"}.items()
    for b, time in zip(("Depot", "Clinic", "Farm", "School"), row, strict=True)
    if a != b
)


def osrm_answer(places, seconds, order):
    """As if the places had been asked for in this order, and each moved about 110 m to a road."""

    def waypoints():
        return [{"name": "", "distance": 111.2, "location": [places[k].lon, places[k].lat + 0.001]} for k in order]

    durations = [[None if seconds[a][b] == float("inf") else seconds[a][b] for b in order] for a in order]
    return {"code": "Ok", "durations": durations, "sources": waypoints(), "destinations": waypoints()}
