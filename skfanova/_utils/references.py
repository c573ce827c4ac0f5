"""The publications that a report can cite."""

from typing import NamedTuple


class Reference(NamedTuple):
    """A publication. In a formatted string it reads as its authors and its year."""

    authors: str
    year: int
    rest: str

    def __str__(self) -> str:
        return f"{self.authors} {self.year}"

    @property
    def entry(self) -> str:
        """Its line in a list of references."""
        return f"{self.authors} ({self.year}). {self.rest}."


class Cited(NamedTuple):
    """A phrase of a methods paragraph, and the publications that it names."""

    text: str
    references: tuple[Reference, ...] = ()


class Description(NamedTuple):
    """How a methods paragraph names the ``resamples``, and any special ``variance``."""

    resamples: Cited
    variance: Cited | None = None


def cite(template: str, *references: Reference) -> Cited:
    """Put the publications in the places that ``{}`` marks."""
    return Cited(template.format(*references), references)


MCGRAW_WONG_1996 = Reference(
    "McGraw and Wong",
    1996,
    "Forming inferences about some intraclass correlation coefficients. Psychological "
    "Methods 1, 30-46",
)
SHOU_2013 = Reference(
    "Shou et al.",
    2013,
    "Quantifying the reliability of image replication studies: the image intraclass "
    "correlation coefficient (I2C2). Cognitive, Affective, and Behavioral Neuroscience "
    "13, 714-724",
)
CAMERON_2011 = Reference(
    "Cameron, Gelbach and Miller",
    2011,
    "Robust inference with multiway clustering. Journal of Business and Economic "
    "Statistics 29, 238-249",
)
CLARK_1973 = Reference(
    "Clark",
    1973,
    "The language-as-fixed-effect fallacy: a critique of language statistics in "
    "psychological research. Journal of Verbal Learning and Verbal Behavior 12, "
    "335-359",
)
BELL_MCCAFFREY_2002 = Reference(
    "Bell and McCaffrey",
    2002,
    "Bias reduction in standard errors for linear regression with multi-stage "
    "samples. Survey Methodology 28, 169-181",
)
BENJAMINI_HOCHBERG_1995 = Reference(
    "Benjamini and Hochberg",
    1995,
    "Controlling the false discovery rate. Journal of the Royal Statistical Society "
    "B 57, 289-300",
)
BRUNNER_2017 = Reference(
    "Brunner, Konietschke, Pauly and Puri",
    2017,
    "Rank-based procedures in factorial designs: hypotheses about non-parametric "
    "treatment effects. Journal of the Royal Statistical Society B 79, 1463-1485",
)
BRUNNER_MUNZEL_2000 = Reference(
    "Brunner and Munzel",
    2000,
    "The nonparametric Behrens-Fisher problem: asymptotic theory and a small-sample "
    "approximation. Biometrical Journal 42, 17-25",
)
FAN_LIN_1998 = Reference(
    "Fan and Lin",
    1998,
    "Test of significance when data are curves. Journal of the American Statistical "
    "Association 93, 1007-1021",
)
FREEDMAN_LANE_1983 = Reference(
    "Freedman and Lane",
    1983,
    "A nonstochastic interpretation of reported significance levels. Journal of "
    "Business & Economic Statistics 1, 292-298",
)
FROSSARD_RENAUD_2022 = Reference(
    "Frossard and Renaud",
    2022,
    "The cluster depth tests: toward point-wise strong control of the family-wise "
    "error rate in massively univariate tests with application to M/EEG. NeuroImage "
    "247, 118824",
)
HOLM_1979 = Reference(
    "Holm",
    1979,
    "A simple sequentially rejective multiple test procedure. Scandinavian Journal of "
    "Statistics 6, 65-70",
)
MARIS_OOSTENVELD_2007 = Reference(
    "Maris and Oostenveld",
    2007,
    "Nonparametric statistical testing of EEG- and MEG-data. Journal of Neuroscience "
    "Methods 164, 177-190",
)
MRKVICKA_2020 = Reference(
    "Mrkvička et al.",
    2020,
    "A one-way ANOVA test for functional data with graphical interpretation. "
    "Kybernetika 56, 432-458",
)
PESARIN_SALMASO_2010 = Reference(
    "Pesarin and Salmaso", 2010, "Permutation Tests for Complex Data. Wiley"
)
PINI_VANTINI_2017 = Reference(
    "Pini and Vantini",
    2017,
    "Interval-wise testing for functional data. Journal of Nonparametric Statistics "
    "29, 407-424",
)
PUSTEJOVSKY_TIPTON_2018 = Reference(
    "Pustejovsky and Tipton",
    2018,
    "Small-sample methods for cluster-robust variance estimation and hypothesis "
    "testing in fixed effects models. Journal of Business & Economic Statistics 36, "
    "672-683",
)
SMITH_NICHOLS_2009 = Reference(
    "Smith and Nichols",
    2009,
    "Threshold-free cluster enhancement. NeuroImage 44, 83-98",
)
SMYTH_2004 = Reference(
    "Smyth",
    2004,
    "Linear models and empirical Bayes methods for assessing differential expression "
    "in microarray experiments. Statistical Applications in Genetics and Molecular "
    "Biology 3, article 3",
)
SRIVASTAVA_2011 = Reference(
    "Srivastava et al.",
    2011,
    "Registration of functional data using Fisher-Rao metric. arXiv:1103.3817",
)
WESTFALL_YOUNG_1993 = Reference(
    "Westfall and Young", 1993, "Resampling-Based Multiple Testing. Wiley"
)
WU_1986 = Reference(
    "Wu",
    1986,
    "Jackknife, bootstrap and other resampling methods in regression analysis. "
    "Annals of Statistics 14, 1261-1295",
)
ZHANG_CHEN_2007 = Reference(
    "Zhang and Chen",
    2007,
    "Statistical inferences for functional data. Annals of Statistics 35, 1052-1079",
)
ZHANG_LIANG_2014 = Reference(
    "Zhang and Liang",
    2014,
    "One-way ANOVA for functional data via globalizing the pointwise F-test. "
    "Scandinavian Journal of Statistics 41, 51-71",
)
ZHANG_2019 = Reference(
    "Zhang et al.",
    2019,
    "A new test for functional one-way ANOVA with applications to ischemic heart "
    "screening. Computational Statistics & Data Analysis 132, 3-17",
)
