"""The expected claim under a SciPy loss distribution with infinite variance."""

import scipy.stats

import stopwise

losses = scipy.stats.lomax(1.6, scale=6000)
source = stopwise.iid(losses)

if __name__ == "__main__":
    result = stopwise.run(source, relative_width=0.1, rng=1)
    print(result, f"exact answer: {losses.mean():.0f}", sep="\n")
    assert result.converged
    assert abs(result.estimate / losses.mean() - 1) < 0.1
