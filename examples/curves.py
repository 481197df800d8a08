"""Drawing the examples' convergence curves."""

from matplotlib.figure import Figure


def draw(axes, title, runs, floor=None):
    """Each run's objective against epochs; with a `floor`, its height above that."""
    for name, solution in runs.items():
        history = solution.history
        axes.plot(history.epochs, (history.objective - (floor or 0)).clip(1e-12), label=name)
    label = "objective" if floor is None else "objective above the least"
    axes.set(
        title=title, xlabel="epochs", ylabel=label, yscale="linear" if floor is None else "log"
    )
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
