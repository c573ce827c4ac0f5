"""Time the choice of a basis size, and projection and FPCA against scikit-fda.

Run ``python benchmarks/transformers.py`` with the extra ``bench`` installed.
"""

from statistics import median
from time import perf_counter

import numpy as np
from skfda import FDataGrid
from skfda.preprocessing.dim_reduction import FPCA as PeerFPCA
from skfda.representation.basis import BSplineBasis, FourierBasis

from skfanova import FPCA, BSplineProjector, FourierProjector

SHAPES = [(35, 365), (1000, 1000)]
REPEATS = 7


def compare(work, ours, other, other_name):
    """Time two functions in turn, so that a change of load affects both."""
    seconds = {ours: [], other: []}
    for _ in range(REPEATS + 1):
        for function, times in seconds.items():
            start = perf_counter()
            function()
            times.append(perf_counter() - start)
    return {
        "work": work,
        "ours": median(seconds[ours][1:]),  # the first call warms up
        "other": median(seconds[other][1:]),
        "other_name": other_name,
    }


def measure_shape(n_curves, n_points):
    X = np.random.default_rng(0).normal(size=(n_curves, n_points)).cumsum(axis=1)
    grid, domain = np.arange(n_points) + 0.5, (0, n_points)
    data = FDataGrid(X, grid, domain_range=domain)
    size = f"{n_curves} × {n_points}"

    def project(Projector, n_basis):
        return Projector(n_basis=n_basis, grid=grid, domain=domain).fit_transform(X)

    def against_peer(name, Projector, Basis):
        def ours():
            return project(Projector, 45)

        def peer():
            return data.to_basis(Basis(domain_range=domain, n_basis=45))

        fitted = Projector(n_basis=45, grid=grid, domain=domain).fit(X)
        np.testing.assert_allclose(
            fitted.inverse_transform(ours()), peer()(grid)[..., 0], atol=1e-6
        )
        return compare(f"{name} projection, K = 45, {size}", ours, peer, "scikit-fda")

    return [
        compare(
            f"Fourier projection, K chosen among 3…101, {size}",
            lambda: project(FourierProjector, "bic"),
            lambda: project(FourierProjector, 101),
            "one fit at K = 101",
        ),
        against_peer("Fourier", FourierProjector, FourierBasis),
        against_peer("B-spline", BSplineProjector, BSplineBasis),
        compare(
            f"FPCA, 5 components, {size}",
            lambda: FPCA(n_components=5, grid=grid).fit_transform(X),
            lambda: PeerFPCA(n_components=5).fit_transform(data),
            "scikit-fda",
        ),
    ]


def measure():
    """Return the median seconds of each piece of work, ours and the other's."""
    return [row for shape in SHAPES for row in measure_shape(*shape)]


if __name__ == "__main__":
    for row in measure():
        print(
            f"{row['work']:<58}{1e3 * row['ours']:8.1f} ms against "
            f"{1e3 * row['other']:8.1f} ms ({row['other_name']}), "
            f"ratio {row['ours'] / row['other']:.2f}"
        )
