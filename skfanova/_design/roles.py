"""How the variables of a design were read, in a summary's rows and in sentences."""

from collections import defaultdict

from .._utils.messages import enumeration
from .subjects import SAME_SUBJECT
from .variables import Role

_ONLY_WITHIN = (
    "the slope within subjects; differences between their means are no part of it"
)


def role_rows(roles: list[Role], subjects: bool) -> list[tuple[str, str]]:
    kinds = defaultdict(list)
    between = "between subjects" if subjects else "factors"
    for name, within, values, nested, (low, high), averaged in roles:
        if values is not None:
            kind = "nested factor" if nested else "factor"
            read = f"{name} ({kind}, {len(values)} levels)"
            kinds["within subjects" if within else between].append(read)
        else:
            read = f"numeric, {low:g} to {high:g}"
            read += ", each subject's mean" * averaged
            kinds["slopes" if within else "covariates"].append(f"{name} ({read})")
    notes = {"within subjects": f": {SAME_SUBJECT}", "slopes": f": {_ONLY_WITHIN}"}
    return [(k, ", ".join(v) + notes.get(k, "")) for k, v in kinds.items()]


def describe_roles(roles: list[Role], terms: list[str], subjects: bool) -> list[str]:
    variables = []
    for name, within, values, nested, (low, high), averaged in roles:
        if values is None:
            note = f"; {_ONLY_WITHIN}" if within else ", each subject's mean" * averaged
            span = f"{low:g} to {high:g}"
            variables.append(f"the covariate {name} ({span}{note})")
        elif nested:
            variables.append(f"the nested factor {name} ({len(values)} levels)")
        elif within:
            levels = ", ".join(map(str, values.names))
            variables.append(f"the within-subject factor {name} ({levels})")
        else:
            kind = "between-subject factor" if subjects else "factor"
            pairs = zip(values.names, values.sizes, strict=True)
            levels = "; ".join(f"{label}, n = {n}" for label, n in pairs)
            variables.append(f"the {kind} {name} ({levels})")
    told = [f"The design had {enumeration(variables)}."]
    if len(roles) > 1 and not all(role.levels for role in roles):
        told.append("Each term was tested at the mean of any other covariate.")
    if len(terms) > 1:
        told.append(
            f"The terms {enumeration(terms)} were tested by Type III sums of squares."
        )
    return told
