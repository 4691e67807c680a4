"""A table whose right answer is known without the product."""

import numpy as np


class Planted:
    """80 rows and 120 columns, of which x0, x1 and x2 have strong effects on y."""

    def __init__(self, seed=0):
        random = np.random.default_rng(seed)
        self.x = random.standard_normal((80, 120))
        self.y = self.x[:, :3] @ [2.0, -5.0, 5.0] + random.standard_normal(80)

    def save(self, path):
        header = ",".join([f"x{j}" for j in range(self.x.shape[1])] + ["y"])
        table = np.column_stack([self.x, self.y])
        np.savetxt(path, table, delimiter=",", header=header, comments="")
        return path

    def check(self, lower, upper):
        """A 95% interval for x0 must be close to that of least squares on the true columns."""
        design = np.column_stack([self.x[:, :3], np.ones(len(self.y))])
        estimate, (rss,), *_ = np.linalg.lstsq(design, self.y, rcond=None)
        sd = np.sqrt(rss / (len(self.y) - 4) * np.linalg.inv(design.T @ design)[0, 0])
        expected = estimate[0] + np.array([-1.96, 1.96]) * sd
        np.testing.assert_allclose([lower, upper], expected, rtol=0, atol=sd)
