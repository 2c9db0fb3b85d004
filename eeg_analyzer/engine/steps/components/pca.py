"""Principal component analysis over the channels."""

from dataclasses import dataclass

from eeg_analyzer.engine.dsp.pca import Matrix, Solver, principal_axes
from eeg_analyzer.engine.model.decomposition import ARBITRARY_UNIT, Decomposition
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.steps.components.base import FittedStep, common_unit
from eeg_analyzer.engine.steps.components.fitting import Material
from eeg_analyzer.engine.steps.components.signs import comparable_signs


@dataclass(frozen=True, kw_only=True)
class Pca(FittedStep):
    """Turns the EEG channels into uncorrelated components PC1, PC2 …, the one with the most power first.

    Means are removed. All conditions share one transformation. Signs are fixed so that subjects can be compared:
    a component is positive throughout or else towards the back and the right of the head.
    """

    op = "pca"
    title = "PCA"

    matrix: Matrix = param(
        "correlation",
        label="Matrix",
        help="Correlation gives every channel the same say; covariance gives large channels more.",
    )
    scale: bool = param(
        True,
        label="Scale to unit power",
        help="Gives every component a power of 1. Only unscaled components of the covariance matrix are in µV.",
    )
    solver: Solver = param(
        "lapack",
        label="Solver",
        help="Both give the same components. Jacobi's method is that of the original program, and slower.",
        choice_labels={"lapack": "LAPACK"},
    )

    def fit(self, material: Material) -> tuple[Decomposition, list[str]]:
        axes = principal_axes(material.moments, self.matrix, self.solver)
        unmixing, mixing = axes.matrices(unit_power=self.scale)
        signs = comparable_signs(axes.vectors, material.names)
        return Decomposition(
            method=f"PCA of the {self.matrix} matrix",
            channels=material.channels,
            components=tuple(f"PC{number + 1}" for number in range(len(signs))),
            unit=ARBITRARY_UNIT if self.scale or self.matrix == "correlation" else common_unit(material),
            unmixing=unmixing * signs[:, None],
            mixing=mixing * signs,
            means=material.moments.means,
            spreads=material.moments.deviations if self.matrix == "correlation" else None,
            shares_percent=100 * axes.powers / axes.powers.sum(),
        ), []

    def summary(self) -> str:
        return f"PCA ({self.matrix}){self._keeping(', keep {}')}"

    def methods_sentence(self) -> str:
        return (
            f"The EEG channels were transformed into principal components of their {self.matrix} matrix"
            f"{self._fitted_on()}{', scaled to unit power' if self.scale else ''}"
            f"{self._keeping(', and the first {} kept')}."
        )
