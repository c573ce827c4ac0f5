"""The choice of a basis size, and the transformers beside those of scikit-fda."""

import numpy as np

from skfanova import (
    FPCA,
    BSplineProjector,
    ElasticRegistration,
    FmaxTest,
    FourierProjector,
)
from skfanova.datasets import load_vastus_force

from ..report import table
from .timing import medians, seconds

SHAPES = [(35, 365), (1000, 1000)]


def compare(work, ours, other, other_name):
    taken, base = medians(ours, other, rounds=11)
    return [work, seconds(taken), other_name, seconds(base), f"{taken / base:.2f}"]


def measure_shape(n_curves, n_points):
    from skfda import FDataGrid
    from skfda.preprocessing.dim_reduction import FPCA as PeerFPCA
    from skfda.representation.basis import BSplineBasis, FourierBasis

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


def registration_table():
    from skfda import FDataGrid
    from skfda.preprocessing.registration import FisherRaoElasticRegistration

    X, group = load_vastus_force(return_X_y=True)
    grid, found = np.arange(100.0), {}

    def ours():
        both = ElasticRegistration(output="both").fit_transform(X)
        found["skfanova"] = both[:, 0], both[:, 1]

    def peer():
        step = FisherRaoElasticRegistration()
        aligned = step.fit_transform(FDataGrid(X, grid))
        found["scikit-fda"] = aligned(grid)[..., 0], step.warping_(grid)[..., 0] - grid

    rows = [["", "time", "p of the aligned curves", "p of the displacements"]]
    for taken, (name, parts) in zip(medians(ours, peer), found.items(), strict=True):
        pvalues = (FmaxTest(random_state=0).fit(part, group).pvalue_ for part in parts)
        rows.append([name, seconds(taken), *(f"{p:.2g}" for p in pvalues)])
    return [table(rows)]


def transformer_table():
    header = ["work", "ours", "against", "its time", "ratio"]
    return [
        table([header, *(row for shape in SHAPES for row in measure_shape(*shape))])
    ]
