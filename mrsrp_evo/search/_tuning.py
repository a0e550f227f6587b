"""Every tuned constant of the local search and of the memetic solver around it.

A *step* is the work of pricing one move. Temperatures and penalties are in units of a searcher's *scale*, which
is about what a slightly worse leg costs. A *focus* is the set of nodes that changes start from.
A pair under "The memetic solver" is, unless it says otherwise, for instances without teams to size and with them.
"""

# --- Moves -------------------------------------------------------------------------------------------------

# The share of proposals, in %, when the two chosen stops are on one route, and when they are on two.
MOVE_SHARES = {
    "relocate": (10, 10),  # one stop moves
    "segment-relocate": (10, 10),  # several consecutive stops move
    "swap": (22, 22),  # two stops change places
    "segment-exchange": (36, 36),  # two segments change places
    "reversal": (22, 0),  # a stretch of one route is driven backwards
    "tail-exchange": (0, 20.5),  # two routes swap their ends
    "route-swap": (0, 1.5),  # two vehicles swap their routes
}
# How often a segment has one stop, two, three, or any number.
LENGTH_WEIGHTS = (8, 3, 2, 3)
# Exchanged segments of one length leave the times of later stops nearly as they are.
EQUAL_LENGTHS = 0.5
# How often a segment is reversed.
REVERSED = 0.2
# The weight of a segment whose far end is chosen to lie near its new neighbour, and the near points tried for that.
LINKED, LINKS_TRIED = 0.125, 6
# So many proposals in a row share one recipe and one threshold.
MOVES_PER_STYLE = 32
# A move is first priced as if no team changed. Larger teams may save this share of the most that they could.
IDLE_MARGIN = 0.2

# --- Candidates: the stops that are worth putting next to a stop --------------------------------------------

# The length of the list of nearest points, and of the list of points served at the same time.
NEAR, TIMELY = 48, 16
CANDIDATES_IN_INSERTIONS = 10
# The timely lists are made again often, from so many nearest points, so that their cost does not grow with the fleet.
WIDE = 192
# Of 256 moves, those whose second stop is any node at all. As many leave stops unserved, where that may be.
ANYWHERE = 6

# --- Ruin and recreate --------------------------------------------------------------------------------------

# The share of each ruin, in %. Where a team is over its limit, that team is shrunk more often.
RUIN_KINDS = {"strings": 87.5, "team": 12.5}
# The points that a ruin removes on average, which is also its longest string.
MEAN_REMOVED = 7
# A route of more stops is tried only beside the point's candidates and beside so many ends of the ruin's gaps.
LONGEST_SCANNED, ANCHORS = 16, 16
# One position in so many is overlooked, which varies the plans that the same points lead to. A power of two.
OVERLOOK_ONE_IN = 64
# Where points may be left unserved, one recreation in so many insists on serving some, and one ruin recalls any.
INSISTING_ONE_IN = 4
# What a ruin costs in steps: once, for each point, and one step for so many positions priced.
STEPS_PER_RUIN, STEPS_PER_REMOVED, POSITIONS_PER_STEP = 10, 4, 12

# --- Calibration: what the search takes from a typical plan -------------------------------------------------

# A slightly worse leg is the mean leg to so many nearest points, less a share of the shortest, plus one of the work.
NEAREST_LEGS, SHORTEST_LEG_SHARE, WORK_SHARE = 8, 0.7, 0.002
# A value is cut down to OUTLYING times the one that USUAL_VALUES of all lie below.
OUTLYING, USUAL_VALUES = 10, 0.9
# A leg is left out from OUTLYING times the one that USUAL_LEGS lie below, or CLOSED_LEG times that of SURELY_OPEN_LEGS.
USUAL_LEGS, CLOSED_LEG, SURELY_OPEN_LEGS = 0.75, 1000, 0.25
# With neither travel nor work to go by, the scale is this share of the cost per point.
SCALE_OF_COST = 1e-3
# At these shares of travel in a stop's time...
TRAVEL_SHARES = (0.08, 0.3, 1)
# ...the map decides this much of which stops belong together, and timing the rest;
SPATIAL = (0, 1, 1)
# of 256 candidates, so many are near ones; and ruin and recreate gets this share of the steps.
NEAR_SHARES, RUIN_SHARES = (8, 128, 225), (0.06, 0.5, 0.7)

# A term, an objective that is priced by calling it, is sized by so many moves against what they do to flow time.
# This share of them count as small.
SAMPLED_MOVES, SMALL_CHANGES = 200, 0.1
# The scale follows a term whose size has changed by more than this factor. A larger change of cost is a cliff.
STEADY, CLIFF = 2, 100
# Pricing a move under a function of the whole plan takes one more step for so many points.
POINTS_PER_STEP = 24
# The penalty on a typical demand's excess buys this many slightly worse choices of a term with a ceiling.
CEILING_UNITS = 10
# A term's largest part is sought by a deadline, as the makespan is. So many of its typical changes make a route's time.
CHANGES_PER_ROUTE = 30
# One vehicle more is as bad as a slightly worse leg, if it is weighed at this share.
VEHICLE_SHARE = 0.05
# A slightly worse choice of the points to serve loses this share of what serving one gains.
STAKE_SHARE = 0.03

# --- Choosing among operators adaptively --------------------------------------------------------------------

# An operator keeps this much of its usual share. The rest follows its merit, which each reward renews in part.
SHARE_FLOOR, MERIT_RENEWAL = 0.2, 0.05

# --- Penalties on exceeding a limit by one typical demand ---------------------------------------------------

FIRST_PENALTY, LOWEST_PENALTY = 10, 0.1
# A penalty ends at this many times what the worst plan costs.
HIGHEST_PENALTY = 1e3
# Per round. Below STRICT times the last temperature no excess is tolerated.
PENALTY_RISE, PENALTY_FALL, STRICT = 1.15, 0.88, 2.5
# The typical demands of a supply by which a vehicle may be overloaded at a temperature of 1, without teams to size
# and with them. The latter anneal hotter.
TOLERANCE = (4.0, 1.0)
# At these shares of a newcomer's cooling, the penalty on a ceiling is at most ten to these powers.
CEILING_POWERS = ((0, 0.6, 1), (1, 2, 4))
# Where a repair and the GAs' local search begin, and in the GAs' inserting operators.
STRICT_PENALTY, INSERTION_PENALTY = 100, 1000
# What driving a closed road costs, beyond its time.
CLOSED_ROAD_PENALTY = 1e5
# The factor on penalties that are to be obeyed: in the last descent, and on a team that was cut.
ENFORCING = 10

# --- Rounds: the steps at one temperature and one set of penalties ------------------------------------------

SHORTEST_ROUND, LONGEST_ROUND, ROUNDS_PER_ANNEALING = 2_000, 20_000, 20
# A round has at least so many steps for each node of its focus.
ROUND_PER_NODE = 20
# From so many points on, an annealing of at least so many steps a point goes through regions of REGION nodes in turn.
REGIONS_FROM, LEAST_IN_REGIONS, REGION = 1200, 50, 100

# --- Repair -------------------------------------------------------------------------------------------------

REPAIR_ROUND, REPAIR_TEMPERATURE = 500, 3
# The steps of a full repair: once, and for each point.
REPAIR_STEPS, REPAIR_STEPS_PER_POINT = 2_000_000, 4_000
# The steps per point of the GAs' local search and repair, which run for every child.
OPERATOR_SEARCH_STEPS, OPERATOR_REPAIR_STEPS = 200, 500

# --- The memetic solver: annealing --------------------------------------------------------------------------

# A newcomer starts hot; the first quick plan and a child start warm. Without teams to size, and with them.
HOT, WARM = (1.0, 1.7), (0.3, 0.4)
# With more kinds of team than the first of these, a newcomer starts hotter in proportion, up to the second.
TEAM_KINDS = (2, 8)
# Where timing decides, teams that are to be sized but not short need only this share of that heat.
OFF_MAP_HEAT = 0.5
# The last temperature: where timing decides, and on a map, where late stops weigh little and so settle last.
COLD = (0.07, 0.025)
# Candidates are renewed and the best plan reported at each stage of a newcomer's annealing. While the scale is on the
# move, a stage may be as short as a shortest round.
SHORTEST_STAGE, LONGEST_STAGE, STAGES = 50_000, 3_000_000, 40
# A child is annealed around its changed points and this many candidates of each.
FOCUS_REACH, STEPS_PER_FOCUS = 4, (350, 600)
# A child may get one more such share for so many children since the last best.
STALL_PER_EFFORT = 25
# Edge assembly and the double bridge make so many children, and keep the best. Loading one costs steps too.
BROOD, GENES_LOADED_PER_STEP = 8, 4
# Routes of so many stops are long. A double bridge moves at least one in so many of a route's stops.
LONG_ROUTE_STOPS, BRIDGED_ONE_IN = 25, 8
# A child with fewer changed points is also reheated around a random point, to a reach from this range.
FEWEST_CHANGES, REHEATED_REACH = 10, (5, 25)
# The last descent takes one in so many of an annealing's steps, and at most this for each node of its focus.
DESCENT_ONE_IN, DESCENT_STEPS_PER_NODE = 30, 100
# A makespan is sought by a deadline that is short of it by a route's time, times 10 to a power from this range.
DEADLINE_POWERS = (-3, -0.7)
# A newcomer's first deadline lies this many times as far below the largest part as the mean part does.
FIRST_DROP = 2

# --- The memetic solver: its population ---------------------------------------------------------------------

# Annealing steps per point: of a quick plan, and the most for a member.
QUICK, MOST = 3_000, 200_000
# The least worth giving a member, without teams to size and with them, and one plan of a front.
LEAST, LEAST_FOR_FRONTS = (6_000, 30_000), 15_000
# The first quick plan gets at most so many steps, and one part in so many of the budget.
QUICK_STEPS, QUICK_PARTS = 2_000_000, 16
# LEAST holds from so many points up, and grows by itself for each OFF_MAP_POINTS where the map decides nothing.
FULL_SIZE, OFF_MAP_POINTS, OFF_MAP_MOST = 200, 25, 20
# The population under a budget of generations alone, whose members are quick plans.
FIXED_POPULATION = 6
LARGEST_POPULATION = 24
# Newcomers get this share of the steps left, and each at most so many times the least worth giving.
NEWCOMERS_SHARE, LONGEST_NEWCOMER = (0.3, 0.5), 4
# A child gets at most this share of a newcomer's steps.
CHILD_SHARE = 0.25
# The most that an annealing may take of what is left, so that its last descent fits too.
MARGIN = 0.95
# After so many children per member without a new best, the others are replaced.
PATIENCE = 40
# The share of offspring made by mutation.
MUTATING = 0.3
# Members closer than this count as alike; it shrinks to 0 as the budget runs out.
SPACING = 0.1
# Steps a second, until they have been measured.
FIRST_SPEED = 5e6

# --- The memetic solver: fronts -----------------------------------------------------------------------------

# The share of the budget that first goes to the leading objective's extreme. Each other's gets OTHERS / objectives.
# With regrouping, an ample budget gives the leading one the second share.
LEADING, OTHERS = (0.4, 0.2), 0.12
# Under a budget of generations, shares are of so many steps a point.
FRONT_STEPS_PER_POINT = 50_000
# A budget is lean or ample at so many shortest annealing runs. A lean one must go straight for the front's outline,
# and an ample one can breed. Each pair below has a value for each, and is interpolated.
LEAN_AND_AMPLE = (10, 40)
# After the extremes, the shares for weighted sums, offspring, Pareto local search, and offspring at the leading one.
TASK_SHARES = ((0.63, 0.34), (0.02, 0.42), (0.34, 0.17), (0.005, 0.07))
# One weighted sum's share of the budget. A task's work in Python is worth so many steps.
ONE_SUM, STEPS_PER_TASK = (0.015, 0.006), 5_000
# The Pareto local search after a weighted sum or a child gets this share of its steps.
CLOSING_SHARE = (0.04, 0.12)
# An extreme keeps this much weight on the other objectives, to settle its ties.
TIE_BREAK = 0.003
# The front's extent leaves out values OUTLYING times those of this share of its plans.
USUAL_PLANS = 0.25
# A gap's slope is taken over one in so many of the front's points, on each side.
SLOPE_ONE_IN = 20
# The starts in one task of Pareto local search, and the most steps from each.
PARETO_STARTS, PARETO_STEPS = 8, 500_000
# Its temperature is at most this over the points: on a large instance a warm search only drifts away.
PARETO_HEAT_BY_POINTS = 10
# Powers of ten: how far below the hottest it may be, and how far above the hottest it may look.
PARETO_COOLER, PARETO_REACH = 2, 2.5
# At so many points, regrouping gets these shares of the budget, in turns of at most so many steps.
REGROUPING_SHARES, REGROUPING_STEPS = ((25, 100), (0.45, 0.18)), 5_000_000
# A point may change places with so many candidates; with all its near ones, up to four times as many points.
PARTNERS = 16
# A plan's lag also counts this share of how far it is behind on the other objective, and of its excess in demands.
OTHER_LAG = 0.15
# The next threshold admits so many of the neighbours that were turned away, for each plan held.
GROWTH = 6
