"""The paper's GA and the stock algorithms, on pymoo and on DEAP."""
