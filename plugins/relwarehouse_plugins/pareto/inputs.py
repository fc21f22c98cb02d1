"""What `pareto` loads."""

from relwarehouse.plugin import InputField, InputKind

FAILURE_COUNTS = InputKind(
    "failure_counts",
    [
        InputField("model", help="Product model; empty if the counts are of all models."),
        InputField("failure_code", help="Failure code or category.", headers=["category", "cause", "defect"]),
        InputField("component", help="Failed component; if empty it is found from the failure code."),
        InputField("description", help="What the code means.", headers=["name"]),
        InputField("count", "number", help="Failures.", required=True, headers=["failures", "claims", "occurrences"]),
        InputField("cost", "money", help="Cost of all of them."),
    ],
    key=["model", "failure_code", "component"],
    help="Failures that were counted elsewhere, with no dates or ages.",
    checks=[
        "select source_line, 'it names neither a failure_code nor a component; fill one in' from failure_counts "
        "where failure_code is null and component is null"
    ],
    strict=True,
)

CODE_GROUPS = InputKind(
    "code_groups",
    [
        InputField("failure_code", help="The code as claims give it.", required=True),
        InputField("code_group", help="Its group.", required=True, headers=["group", "category", "class", "family"]),
        InputField("scheme", help="Name of the grouping, if there are several.", headers=["grouping"]),
    ],
    key=["scheme", "failure_code"],
    help="Groupings of failure codes, for the Pareto.",
    checks=[
        """select max(source_line), format('code {} is in both {} and {}; give each grouping a scheme of its own',
            failure_code, min(code_group), max(code_group))
        from code_groups group by scheme, failure_code having min(code_group) <> max(code_group)"""
    ],
    strict=True,
)
