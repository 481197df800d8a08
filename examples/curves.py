"""Drawing the examples' convergence curves."""

from matplotlib.figure import Figure


def draw(axes, title, runs):
    """Each run's objective against epochs."""
    for name, solution in runs.items():
        axes.plot(solution.history.epochs, solution.history.objective, label=name)
    axes.set(title=title, xlabel="epochs", ylabel="objective")
    axes.legend(fontsize="small")


def save(path, title, runs):
    figure = Figure((6.5, 4.2), layout="constrained")
    draw(figure.subplots(), title, runs)
    figure.savefig(path)
    for name, solution in runs.items():
        print(
            f"{name:14} {solution.history.objective[-1]:.4f}  {solution.history.seconds[-1]:.1f} s"
        )
    print("wrote", path)
