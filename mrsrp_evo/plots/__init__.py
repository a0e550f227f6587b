"""Pictures of plans, runs and fronts, on matplotlib axes."""

from mrsrp_evo.plots._analysis import plot_analysis
from mrsrp_evo.plots._convergence import plot_convergence
from mrsrp_evo.plots._fronts import plot_fronts
from mrsrp_evo.plots._gantt import plot_gantt
from mrsrp_evo.plots._routes import plot_routes
from mrsrp_evo.plots._save import save_plot

__all__ = ["plot_analysis", "plot_convergence", "plot_fronts", "plot_gantt", "plot_routes", "save_plot"]
