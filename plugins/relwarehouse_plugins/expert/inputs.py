"""The experts' answers: how they are loaded, and how `expert` reads them."""

from relwarehouse.plugin import InputField, InputKind, Query

EXPERT_ANSWERS = InputKind(
    "expert_answers",
    [
        InputField("model", required=True),
        InputField("age", "number", required=True, help="The age that the answer is about, in the model's age unit."),
        InputField(
            "failed_percent",
            "number",
            required=True,
            headers=["cumulative_failed_percent", "percent_failed", "percent"],
            max=100,
            help="Percentage of units expected to have failed by this age, from 0 to 100.",
        ),
        InputField("expert", help="The expert who gave the answer; empty for a consensus."),
    ],
    key=["model"],
    help="Experts' opinions of the percentage failed, one row per model, expert and age.",
    checks=[
        "select source_line, 'the percentage is below that of a younger age; give the total failed by each age' "
        "from expert_answers qualify failed_percent < max(failed_percent) over (partition by model, expert order by age)"
    ],
    strict=True,
)

ANSWERS_QUERY = Query(
    "select model, age, failed_percent / 100 as share, coalesce(expert, '') as expert from expert_answers order by age",
    needs="experts' answers: load a file of the kind expert_answers, with model, age and failed_percent",
)
