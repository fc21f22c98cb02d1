import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from helpers import public_answers, rows, shared_file, value
from relwarehouse import RelwarehouseError, Warehouse
from relwarehouse.store.evidence import evidence_condition
from relwarehouse_plugins.claim_text.calibration import chance_of_a_code
from relwarehouse_plugins.claim_text.growth import MONTHS, History, growth_of
from relwarehouse_plugins.claim_text.other_codes import says_other
from relwarehouse_plugins.claim_text.words import words_of

# The words of each fault. The last two faults have no code, and the last appears only in the final five months.
ENGLISH = {
    "P": "pump bearing noisy impeller seized pressure",
    "H": "heater element cold thermostat tripping scale",
    "S": "seal gasket leaking door torn puddle",
    "steady": "label sticker peeling faded print glue",
    "new": "hinge spring snapped lid drops bracket",
    "filler": "customer reports replaced unit checked tested the and on site",
}
CHINESE = {
    "P": "水泵 轴承 噪音 叶轮 卡死 压力",
    "H": "加热器 元件 不热 温控 跳闸 水垢",
    "S": "密封条 垫片 漏水 门边 撕裂 积水",
    "steady": "标签 贴纸 脱落 褪色 印刷 胶水",
    "new": "铰链 弹簧 折断 盖子 下坠 支架",
    "filler": "客户 反映 更换 机器 检查 测试 已经 现场",
}
LAST_DAY = pd.Timestamp("2024-12-31")


def written_claims(words=ENGLISH, *, space=" ", count=900, new=25, miscoded=0.0, seed=1):
    """Simulated claims with no population. A quarter of those that have a code are coded 99 or not at all."""
    random = np.random.default_rng(seed)
    faults = np.array([*random.choice(["P", "H", "S", "steady"], count, p=[0.4, 0.3, 0.25, 0.05]), *["new"] * new])

    def text(fault):
        chosen = [*random.choice(words[fault].split(), 3, replace=False), *random.choice(words["filler"].split(), 3)]
        return space.join(random.permutation(chosen))

    codes = np.where(random.random(len(faults)) < miscoded, random.choice(["P", "H", "S"], len(faults)), faults)
    is_uncoded = (random.random(len(faults)) < 0.25) | np.isin(faults, ["steady", "new"])
    ago = random.integers(0, np.where(faults == "new", 150, 1000))
    return pd.DataFrame(
        {
            "claim_id": [f"C{number}" for number in range(len(faults))],
            "model": random.choice(["A", "B"], len(faults)),
            "failure_date": LAST_DAY - pd.to_timedelta(ago, unit="D"),
            "failure_code": np.where(is_uncoded, random.choice(["99", ""], len(faults)), codes),
            "description": [text(fault) for fault in faults],
            "cost": 100,
            "plant": np.arange(len(faults)) % 2,
            "fault": faults,
            "true_code": codes,
        }
    )


def load_claims(warehouse, claims):
    codes = {"failure_code": ["P", "H", "S", "99"], "description": ["Pump", "Heater", "Seal", "Other (see text)"]}
    warehouse.load("failure_codes", pd.DataFrame(codes).assign(component=["pump", "heater", "seal", None]))
    warehouse.load("claims", claims)
    return warehouse


def first_suggestions(analysis, claims):
    return analysis["suggested_codes"].query("rank == 1").merge(claims, on="claim_id", suffixes=("", "_loaded"))


def faults_by_topic(analysis, claims):
    """For each topic, whether it is growing, and its claims' true faults."""
    members = analysis["topic_claims"].merge(claims[["claim_id", "fault"]]).groupby("topic").fault.agg(set)
    return [(row.growing, members[row.topic]) for row in analysis["topics"].itertuples()]


@pytest.fixture(scope="module")
def english(tmp_path_factory):
    claims = written_claims()
    warehouse = load_claims(Warehouse(tmp_path_factory.mktemp("text") / "text.duckdb"), claims)
    return warehouse, claims, warehouse.analyze("claim-text")


@pytest.mark.slow
def test_every_uncoded_claim_gets_suggestions_and_a_fault_without_a_code_gets_no_likely_one(english):
    _, claims, analysis = english
    first = first_suggestions(analysis, claims)
    assert set(first.claim_id) == set(claims.claim_id[claims.failure_code.isin(["99", ""])])
    has_code = first.fault.isin(["P", "H", "S"])
    assert (first.failure_code == first.fault)[has_code].all()
    assert first.probability[has_code].mean() > 0.95
    assert first.probability[~has_code].max() < 0.2
    by_claim = analysis["suggested_codes"].groupby("claim_id").probability
    assert by_claim.size().max() <= 3
    assert by_claim.sum().max() <= 1 + 1e-12


@pytest.mark.slow
def test_the_new_fault_is_a_growing_topic_with_its_money_and_claims(english):
    warehouse, claims, analysis = english
    assert faults_by_topic(analysis, claims) == [(True, {"new"}), (False, {"steady"})]
    topic = analysis["topics"].iloc[0]
    assert set(topic.key_words.split(", ")) <= set(ENGLISH["new"].split())
    ((at_stake, evidence),) = rows(warehouse, "select at_stake, claims from latest.findings where claims is not null")
    latest = claims[(claims.fault == "new") & ((LAST_DAY - claims.failure_date).dt.days < 365.25 / 4)]
    assert at_stake == pytest.approx(4 * 100 * len(latest), rel=0.1)
    condition = evidence_condition(json.loads(evidence))
    assert value(warehouse, f"select count(*) from summary.claims where fault = 'new' and {condition}") == 25


@pytest.mark.slow
def test_an_earlier_date_a_model_a_grouping_and_the_limit_on_claims(english):
    warehouse, claims, _ = english
    earlier = warehouse.analyze("claim-text", as_of="2024-07-15", model="A", store=False)
    assert faults_by_topic(earlier, claims) == [(False, {"steady"})]
    assert set(first_suggestions(earlier, claims).model_loaded) == {"A"}
    split = warehouse.analyze("claim-text", by="plant", most_claims=200, store=False)
    first = first_suggestions(split, claims)
    assert len(first) == 200
    assert (first.group_value == first.plant.astype(str)).all()
    assert any("only the latest 200 of" in text for text in split.warnings)
    with pytest.raises(RelwarehouseError, match="--other 98 is not a failure code"):
        warehouse.analyze("claim-text", other=["98"], store=False)


@pytest.mark.slow
def test_accepted_suggestions_change_only_the_code_outlast_a_reload_and_can_be_undone(english, cli):
    source, claims, analysis = english
    warehouse = Warehouse(shutil.copy(source.path, "warehouse.duckdb"))
    the_rest = "select * exclude (failure_code, component, load_id) from summary.claims order by claim_id"
    codes = "select claim_id, failure_code, component from summary.claims order by claim_id"
    before, codes_before = rows(warehouse, the_rest), rows(warehouse, codes)
    accepted = first_suggestions(analysis, claims).query("probability >= 0.9")

    query = "select claim_id, failure_code, probability from latest.suggested_codes where probability >= 0.9"
    assert cli("sql", query, "-o", "accepted.csv").code == 0
    assert cli("load", "claim_codes", "accepted.csv").code == 0
    warehouse.load("claims", claims[:-1])
    assert rows(warehouse, the_rest) == before
    components = {"P": "pump", "H": "heater", "S": "seal"}
    assert set(rows(warehouse, codes)) - set(codes_before) == {
        (row.claim_id, row.fault, components[row.fault]) for row in accepted.itertuples()
    }
    again = warehouse.analyze("claim-text")
    assert not set(again["suggested_codes"].claim_id) & set(accepted.claim_id)
    assert again["coding_accuracy"].tested[0] == analysis["coding_accuracy"].tested[0]
    assert faults_by_topic(again, claims)[0] == (True, {"new"})

    assert cli("loads", "undo", value(warehouse, "select load_id from loads where kind = 'claim_codes'")).code == 0
    assert rows(warehouse, codes) == codes_before


@pytest.mark.slow
def test_a_language_without_spaces(warehouse):
    claims = written_claims(CHINESE, space="")
    analysis = load_claims(warehouse, claims).analyze("claim-text")
    first = first_suggestions(analysis, claims).query("fault in ('P', 'H', 'S')")
    assert (first.failure_code == first.fault).mean() > 0.98
    assert faults_by_topic(analysis, claims) == [(True, {"new"}), (False, {"steady"})]
    assert analysis["topics"].key_words[0].split(", ")[0] in CHINESE["new"].split()


@pytest.mark.slow
def test_a_component_with_no_code_makes_one_topic_of_any_wording(warehouse):
    claims = written_claims(count=500).query("fault != 'steady'")
    is_new = claims.fault == "new"
    claims.loc[is_new, "description"] = np.resize(["Scharnier gebrochen", "bisagra rota", "door seal torn leaking"], 25)
    analysis = load_claims(warehouse, claims.assign(component=claims.fault.replace("new", "hinge"))).analyze(
        "claim-text"
    )
    assert analysis["topics"][["component", "claims", "growing"]].to_numpy().tolist() == [["hinge", 25, True]]


@pytest.mark.slow
def test_careless_coding_lowers_the_probabilities_and_makes_no_topics_of_the_known_faults(warehouse):
    claims = written_claims(count=2500, new=0, miscoded=0.45).query("fault != 'steady'")
    analysis = load_claims(warehouse, claims).analyze("claim-text")
    first, measured = first_suggestions(analysis, claims), analysis["coding_accuracy"].iloc[0]
    assert first.probability.mean() == pytest.approx((first.failure_code == first.true_code).mean(), abs=0.05)
    bounds = stats.binomtest(round(measured.accuracy * measured.tested), measured.tested).proportion_ci(method="wilson")
    assert (measured.lower, measured.upper) == pytest.approx(bounds)
    assert measured.accuracy < 0.76  # 70% of the codes follow from the text
    assert analysis["topics"].empty


@pytest.mark.slow
def test_topics_are_found_with_no_codes_and_no_claim_numbers(warehouse):
    claims = written_claims().drop(columns=["failure_code", "claim_id"])
    warehouse.load("claims", claims)
    analysis = warehouse.analyze("claim-text")
    assert "No codes are suggested" in analysis["coding_accuracy"].status[0]
    assert sorted(analysis["topics"].claims) == sorted(claims.fault.value_counts())
    assert list(analysis["topics"].query("growing").claims) == [25]


@pytest.mark.slow
def test_a_code_s_description_is_not_a_claim_s_text_and_all_its_lines_are(warehouse):
    claims = written_claims(count=200, new=0).query("fault != 'steady'")
    load_claims(warehouse, claims.drop(columns="description"))
    with pytest.raises(RelwarehouseError, match="claims with a description"):
        warehouse.analyze("claim-text")
    claims.loc[:49, "description"] = None
    first_lines = claims[claims.description.notna()].assign(description="!!! 1st visit", failure_code="")
    warehouse.load("claims", pd.concat([first_lines, claims], ignore_index=True))
    analysis = warehouse.analyze("claim-text")
    assert analysis["coding_accuracy"].coded_claims[0] == claims.dropna().failure_code.isin(["P", "H", "S"]).sum()
    assert analysis["coding_accuracy"].accuracy[0] == 1
    assert "rest on only" in analysis["suggested_codes"].status[0]


@pytest.mark.slow
def test_the_open_repair_set_against_its_baseline(warehouse):
    baseline = public_answers("open_repair_vacuums")["text_baseline"]
    repairs = pd.read_csv(shared_file("public/open_repair_vacuums.csv"))
    repairs.columns = ["claim_id", "failure_date", "description", "true_code"]
    known = repairs.true_code[: baseline["train_rows"]]
    warehouse.load("claims", repairs.assign(model="vacuum", failure_code=known))
    analysis = warehouse.analyze("claim-text")
    suggested = analysis["suggested_codes"].merge(repairs[len(known) :], on="claim_id")
    suggested["is_right"] = suggested.failure_code == suggested.true_code
    first = suggested.query("rank == 1")
    assert len(first) == baseline["test_rows"]
    assert first.is_right.mean() >= baseline["linear_svm"]["accuracy"]
    assert suggested.is_right.sum() / len(first) >= baseline["linear_svm"]["top3_accuracy"]
    assert first.probability.mean() == pytest.approx(first.is_right.mean(), abs=0.05)
    assert not analysis["topics"].growing.any()


def test_words_keep_their_marks_and_lose_their_case_and_width():
    assert words_of("Spülarm LOSE; पंप खराब, ＰＣＢ故障") == ["spülarm", "lose", "पंप", "खराब", "pcb", "故障"]


def test_which_codes_mean_other():
    assert all(map(says_other, ["Other", "SONSTIGES", "Other fault (see text)", "Outros defeitos", "その他"]))
    assert not any(map(says_other, ["Other leak", "Motherboard", "No fault found", "Fault", "", None]))


def test_the_surplus_of_low_scores_is_the_share_that_fits_no_code():
    random = np.random.default_rng(0)
    coded, fitting, new = random.normal(0.7, 0.4, 4000), random.normal(0.7, 0.4, 1500), random.normal(-0.5, 0.15, 500)
    assert chance_of_a_code(fitting, coded).mean() > 0.995
    assert chance_of_a_code(np.append(fitting, -0.9), coded)[-1] == 0.5  # one such claim is no surplus
    assert (1 - chance_of_a_code(np.concatenate([fitting, new]), coded)).sum() == pytest.approx(500, rel=0.1)


def test_growth_is_the_exact_binomial_test_in_the_plain_case():
    history = History(np.full(MONTHS, 100.0), np.full(MONTHS, 20.0))
    growth = growth_of(np.array([6.0] * 3 + [1.0] * (MONTHS - 3)), history)
    assert (growth.months, growth.observed, growth.expected) == pytest.approx((3, 18, 3))
    # The weaker evidence is against the same three months of the two years before, and three windows were tried.
    assert growth.p_value == pytest.approx(3 * stats.binomtest(18, 24, 1 / 3, alternative="greater").pvalue)


@pytest.mark.parametrize("cause", ["more claims of every kind", "a backlog of coding", "the season"])
def test_a_rise_with_an_ordinary_cause_is_no_growth(cause):
    ago, steady = np.arange(MONTHS), np.full(MONTHS, 100.0)
    rise = np.where((ago % 12 if cause == "the season" else ago) < 3, 5.0, 1.0)
    history = {
        "more claims of every kind": History(steady * rise, steady * rise / 5),
        "a backlog of coding": History(steady, steady * rise / 6),
        "the season": History(steady, steady / 5),
    }[cause]
    assert growth_of(4 * rise, history).p_value > 0.2
