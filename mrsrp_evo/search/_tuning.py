"""Every tuned constant of the local search and of the memetic solver around it.

A *step* is the work of pricing one move. Temperatures and prices are in units of a searcher's *scale*, which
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
# How often the segment that moves is reversed, and how often the one that makes way for it.
MOVED_REVERSED, DISPLACED_REVERSED = 0.2, 0.125
# The weights of a relocated and of an exchanged segment whose far end is chosen to lie near its new neighbour,
# and the near points that are tried for that end.
LINKED_RELOCATED, LINKED_EXCHANGED, LINKS_TRIED = 0.15, 0.1, 6
# So many proposals in a row share one recipe and one threshold.
MOVES_PER_STYLE = 32
# A move is first priced as if no team changed. Larger teams may save this share of the most that they could.
IDLE_MARGIN = 0.2
# A walk along a front looks at neighbours that cost up to this many temperatures.
HOPELESS = 12

# --- Candidates: the stops that are worth putting next to a stop --------------------------------------------

# The length of the list of nearest points, and of the list of points served at the same time.
NEAR, TIMELY = 48, 16
NEAR_IN_MOVES, CANDIDATES_IN_INSERTIONS = 32, 10
# The timely lists are made again often, from so many nearest points, so that their cost does not grow with the fleet.
WIDE = 192
# Of 256 moves, those whose second stop is any node at all.
ANYWHERE = 6

# --- Ruin and recreate --------------------------------------------------------------------------------------

# The share of each ruin, in %. Where a team is over its limit, that team is shrunk more often.
RUIN_KINDS = {"strings": 87.5, "team": 12.5}
# The points that a ruin removes on average, which is also its longest string.
MEAN_REMOVED = 7
# One shrinking of a team in so many goes a level further.
DEEPER_ONE_IN = 3
# After shrinking a team, one string in so many is taken from anywhere.
FAR_STRING_ONE_IN = 4
# A route of over LONG_ROUTE strings loses a further string at one chance in so many.
LONG_ROUTE, SECOND_STRING_ONE_IN = 3, 8
# A route of more stops is tried only beside the point's candidates and beside so many ends of the ruin's gaps.
LONGEST_SCANNED, ANCHORS = 16, 16
# An insertion looks at all routes while its penalty is over so many slightly worse legs.
FAR = 40
# While annealing, the chance that a ruin for an exceeded resource starts where it is exceeded.
URGENCY = 0.7
# One position in so many is overlooked, which varies the plans that the same points lead to. A power of two.
OVERLOOK_ONE_IN = 64
# How often the removed points go back in each order.
AT_RANDOM, LARGEST_TEAM_FIRST, BULKIEST_FIRST, EARLIEST_FIRST, LATEST_FIRST = 4, 2, 2, 1, 2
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
SAMPLED_MOVES = 200
# Pricing a move under a function of the whole plan takes one more step for so many points.
POINTS_PER_STEP = 24
# The price of a typical demand's excess buys this many slightly worse choices of a term with a ceiling.
CEILING_UNITS = 10
# A term's largest part is sought by a deadline, as the makespan is. So many of its typical changes make a route's time.
CHANGES_PER_ROUTE = 30
# One vehicle more is as bad as a slightly worse leg, if it is weighed at this share.
VEHICLE_SHARE = 0.05

# --- Choosing among ruins and among moves adaptively ---------------------------------------------------------

# A part keeps this much of its usual share. The rest follows its gain per step, which each annealing renews in part.
SHARE_FLOOR, MERIT_RENEWAL = 0.3, 0.2
# For a crossover or a mutation, the same by children that beat their parent, and the part that each child renews.
OFFSPRING_RENEWAL = 0.05

# --- Prices of exceeding a limit by one typical demand ------------------------------------------------------

FIRST_PRICE, LOWEST_PRICE = 10, 0.1
# From SOARING_PRICE on, a price is up against a huge cost, and moves SOARING_PACE times as fast. It ends at
# HIGHEST_PRICE, or at OVER_WORST_PLAN times what the worst plan costs if that is more.
SOARING_PRICE, SOARING_PACE, HIGHEST_PRICE, OVER_WORST_PLAN = 1e4, 8, 1e6, 1e3
# Per round. Below STRICT times the last temperature no excess is tolerated, and prices fall by STRICT_FALL.
PRICE_RISE, PRICE_FALL, STRICT_FALL, STRICT = 1.15, 0.91, 0.93, 2.5
# The typical demands of a supply by which a vehicle may be overloaded at a temperature of 1, without teams to size
# and with them. The latter anneal hotter.
TOLERANCE = (4.0, 1.0)
# The power on the fall of a kept limit's price while another is broken: above that temperature, and below.
WAITING_FALL = (0.3, 0.1)
# Each vehicle and centre has its own factor on a price. It rises under an excess of FAR_EXCEEDED tolerances.
PRESSURE_RISE, PRESSURE_FALL, HIGHEST_PRESSURE, FAR_EXCEEDED = 1.05, 0.85, 1e3, 4
# At these shares of a newcomer's cooling, the price on a ceiling is at most ten to these powers.
CEILING_POWERS = ((0, 0.6, 1), (1, 2, 4))
# While choosing among children, completing one, in the GAs' local search, and in their inserting operators.
BROOD_PRICE, CHILD_PRICE, DESCENT_PRICE, INSERTION_PRICE = 3, 30, 100, 1000
# What driving a closed road costs, beyond its time.
CLOSED_ROAD_PRICE = 1e5
# The factor on prices that are to be obeyed: in the last descent, and on a team that was cut.
ENFORCING = 10

# --- Rounds: the steps at one temperature and one set of prices. Python is heard after the longest ----------

SHORTEST_ROUND, LONGEST_ROUND, ROUNDS_PER_ANNEALING = 2_000, 20_000, 20
# A round has at least so many steps for each node of its focus.
ROUND_PER_NODE = 20
# From so many points on, an annealing of at least so many steps a point goes through regions of REGION nodes in turn.
REGIONS_FROM, LEAST_IN_REGIONS, REGION = 1200, 50, 100

# --- Repair -------------------------------------------------------------------------------------------------

REPAIR_ROUND, REPAIR_TEMPERATURE = 500, 3
REPAIR_FIRST_PRICE, REPAIR_LOWEST_PRICE, REPAIR_PRICE_RISE, REPAIR_PRICE_FALL = 100, 30, 1.1, 0.98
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
# Short routes with teams to size have settled by then.
COLD_WITH_TEAMS = 0.05
# A child's warmth is WARM times 2 to a power from this range.
WARMTH_POWERS = (-1.5, 1)
# Candidates are renewed and the best plan reported at each stage of a newcomer's annealing.
SHORTEST_STAGE, LONGEST_STAGE, STAGES = 50_000, 3_000_000, 40
# A child is annealed around its changed points and this many candidates of each.
FOCUS_REACH, STEPS_PER_FOCUS = 4, (350, 600)
# A child may get one more such share for each STALL_PER_EFFORT children since the last best, up to MOST_EFFORT.
STALL_PER_EFFORT, MOST_EFFORT = 25, 16
# Edge assembly and the double bridge make so many children, and keep the best. Loading one costs steps too.
BROOD, GENES_LOADED_PER_STEP = 8, 4
# Routes of so many stops are long. A double bridge moves at least one in so many of a route's stops.
LONG_ROUTE_STOPS, BRIDGED_ONE_IN = 25, 8
# A child with fewer changed points is also reheated around a random point, to a reach from this range.
FEWEST_CHANGES, REHEATED_REACH = 10, (5, 25)
# The last descent of a newcomer and of a child takes one in so many of its steps; of a newcomer, at most this a gene.
NEWCOMER_DESCENT, CHILD_DESCENT, DESCENT_STEPS_PER_GENE = 50, 30, 100
# While a team is cut: the reach of the focus, and the steps for each node of it.
CUT_REACH, CUT_STEPS_PER_FOCUS = 3, 200
# A makespan is sought by a deadline that is short of it by a route's time, times 10 to a power from this range.
DEADLINE_POWERS = (-3, -0.7)
# A newcomer's first deadline lies this many times as far below the largest part as the mean part does.
FIRST_DROP = 2

# --- The memetic solver: its population ---------------------------------------------------------------------

# Annealing steps per point: the first quick plan, and the most for a member.
QUICK, MOST = 3_000, 200_000
# The least worth giving a member, without teams to size and with them, and one plan of a front.
LEAST, LEAST_FOR_FRONTS = (4_000, 30_000), 15_000
# The first quick plan gets at most so many steps, and one part in so many of the budget.
QUICK_STEPS, QUICK_PARTS = 2_000_000, 16
# If that cuts it short, its prices are so many times higher, up to this factor.
MOST_HASTE = 50
# LEAST holds from so many points up, and grows by itself for each OFF_MAP_POINTS where the map decides nothing.
FULL_SIZE, OFF_MAP_POINTS, OFF_MAP_MOST = 200, 25, 20
# A newcomer's steps per point under a budget of generations alone, and the population then.
PER_GENERATION, FIXED_POPULATION = 3_000, 6
LARGEST_POPULATION = 24
# Newcomers get this share of the steps left, and each at most so many times the least worth giving.
NEWCOMERS_SHARE, LONGEST_NEWCOMER = (0.3, 0.5), 4
# The most of the budget that goes to finding a first plan under the ceilings.
TO_CEILINGS = 0.25
# A child gets at most this share of a newcomer's steps.
CHILD_SHARE = 0.25
# The most that a newcomer, a child, or a task timed by the clock may take of what is left.
NEWCOMER_MARGIN, CHILD_MARGIN, CLOCK_MARGIN = 0.95, 0.93, 0.97
# After so many children per member without a new best, the others are replaced by ones annealed this much longer.
PATIENCE, RESTART_GROWTH = 40, 1.5
# The share of offspring made by mutation.
MUTATING = 0.3
# Members closer than this count as alike; it shrinks to 0 as the budget runs out.
SPACING = 0.1
# Steps a second, until they have been measured.
FIRST_SPEED = 5e6
# Beyond so many points, one heuristic's plan is enough to start from.
MANY_POINTS = 1000

# --- The memetic solver: fronts -----------------------------------------------------------------------------

# The leading objective's extreme gets so many shortest annealing runs, within these shares of the budget.
LEADING_RUNS, LEADING = 4, (0.1, 0.4)
# The share of offspring that are aimed at that extreme.
LEADING_OFFSPRING = 0.12
# Shares of the budget: each other extreme, and all of those together.
OTHER, ALL_OTHERS = 0.06, 0.2
# An extreme is sought at most so many times. Under a budget of generations, shares are of so many steps a point.
MOST_ATTEMPTS, FRONT_STEPS_PER_POINT = 20, 50_000
FRONT_SEEDS, FRONT_MARGIN = 15, 0.9
# A budget is lean or ample at so many shortest annealing runs. A lean one must go straight for the front's outline.
# An ample one can breed, and look in many directions. Each pair below has a value for each, and is interpolated.
LEAN_AND_AMPLE = (10, 40)
# After the extremes, the shares of the steps for weighted sums, offspring, Pareto local search and partitions.
TASK_SHARES = ((0.63, 0.3), (0.01, 0.45), (0.34, 0.15), (0.02, 0.1))
# One weighted sum's share of the budget, and the least power of two on its warmth. The most is SUM_WARMTHS higher.
ONE_SUM, COOLEST_SUM, SUM_WARMTHS = (0.015, 0.006), (-1, -2), 3
# The share of weighted sums that point anywhere and not into a gap, and the spread of the others' log weights.
BLIND_SUMS, WEIGHT_SPREAD = (0.1, 0.25), (0.3, 0.7)
# The walk after a weighted sum or a child gets this share of its steps.
CLOSING_WALK = (0.03, 0.12)
# The steps of one task of partitions. The higher the power, the more it favours the front's newest plans.
PARTITION_STEPS, NEWEST_POWER = 30_000, 3
# From this share of the budget on, no weighted sum is begun. A task's work in Python is worth so many steps.
SECOND_PHASE, STEPS_PER_TASK = 0.85, 5_000
# An extreme keeps this much weight on the other objectives, to settle its ties.
TIE_BREAK = 0.003
# The front's extent leaves out values OUTLYING times those of this share of its plans; they count as this far out.
USUAL_PLANS, FARTHEST_SCALED = 0.25, 1.2
# A gap's slope is taken over one in so many of the front's points, on each side.
SLOPE_ONE_IN = 20
# Walks in one task of Pareto local search, and the most steps of each.
WALKS, LONGEST_WALK = 8, 500_000
# A walk is at most this hot, and at most this over the points: on a large instance a warm walk only drifts away.
HOTTEST_WALK, WALK_HEAT_BY_POINTS = 3.0, 10
# Powers of ten: how far below the hottest a walk may be, and how far above it the walk may look.
WALK_COOLER, WALK_REACH = 2, 2.5
# The closing walk's temperature and reach.
CLOSING_TEMPERATURE, CLOSING_REACH = 0.02, 3
