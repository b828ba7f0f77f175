"""What GridSearchCV takes, against GridSearchCV."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn import svm as libsvm
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.metrics import f1_score, make_scorer
from sklearn.model_selection import GridSearchCV, GroupKFold, StratifiedKFold, cross_val_score, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from svm_data import blobs

from ecgfast import InputError
from ecgfast.search import SVMSearchCV, nested_cv
from ecgfast.svm import SVC

pytestmark = pytest.mark.filterwarnings("error::UserWarning")  # such as that of lost feature names
X, Y = blobs(180, n_features=3)
WEIGHTS, GROUPS = np.random.default_rng(0).uniform(0.1, 4, len(Y)), np.arange(len(Y)) % 9
NUMBERS = pd.DataFrame(X, columns=["rr", "width", "height"], index=np.arange(len(Y))[::-1])
FRAME = NUMBERS.assign(lead=np.array(["II", "V1"])[(Y + (X[:, 0] > 1)) % 2])
OPTIONS = {"gamma": 0.3, "tol": 1e-7}


def columns():
    return make_column_transformer((StandardScaler(), ["rr", "height"]), (OneHotEncoder(), ["lead"]))


def both(build, space, **options):
    return [
        search(build(svc(**OPTIONS)), space, **{"cv": 3} | options)
        for search, svc in ((SVMSearchCV, SVC), (GridSearchCV, libsvm.SVC))
    ]


def assert_alike(searches, rows, **params):
    ours, theirs = (search.fit(rows, Y, **params) for search in searches)
    np.testing.assert_allclose(
        ours.cv_results_["mean_test_score"], theirs.cv_results_["mean_test_score"], 1e-5
    )
    np.testing.assert_allclose(ours.decision_function(rows), theirs.decision_function(rows), atol=1e-4)
    return ours, theirs


def test_named_and_text_columns(tmp_path):
    searches = both(lambda svc: make_pipeline(columns(), svc), {"svc__C": [0.3, 3]})
    ours, theirs = assert_alike(searches, FRAME)
    assert ours.feature_names_in_.tolist() == theirs.feature_names_in_.tolist()
    assert ours.n_features_in_ == theirs.n_features_in_
    np.testing.assert_allclose(
        nested_cv(ours, FRAME, Y, cv=2).scores, cross_val_score(theirs, FRAME, Y, cv=2)
    )
    ours.set_params(checkpoint=tmp_path / "run.npz").fit(FRAME, Y).fit(FRAME.copy(), Y)
    with pytest.raises(InputError, match="differs in its data"):
        ours.fit(FRAME.replace("V1", "V2"), Y)


def test_a_list_of_texts():
    texts = ["wide " * a + "early " * b + "tall " * c for a, b, c in (3 * X + 9).astype(int).clip(0)]
    assert_alike(both(lambda svc: make_pipeline(CountVectorizer(), svc), {"svc__C": [0.3, 3]}), texts)


def test_text_that_reaches_the_svc_is_named():
    passing = make_column_transformer((StandardScaler(), ["rr"]), remainder="passthrough")
    for estimator in (SVC(), make_pipeline(passing, SVC())):
        with pytest.raises(InputError, match="could not convert string"):
            SVMSearchCV(estimator, {}).fit(FRAME, Y)


def test_a_scorer_gets_the_whole_pipeline_and_the_raw_rows():
    def scorer(pipeline, rows, labels):
        mean = pipeline["columntransformer"].named_transformers_["standardscaler"].mean_[0]
        return pipeline.score(rows, labels) + mean + np.mean(rows["lead"] == "II") + pipeline[-1].C

    assert_alike(both(lambda svc: make_pipeline(columns(), svc), {"svc__C": [0.3, 3]}, scoring=scorer), FRAME)


def test_feature_names_reach_the_scorers_svc_also_on_threads():
    def scorer(estimator, rows, labels):
        return estimator.score(rows, labels) + len(getattr(estimator, "svc", estimator).feature_names_in_)

    ours, _ = assert_alike(both(lambda svc: svc, {"C": [1, 2]}, scoring=scorer), NUMBERS)
    assert not hasattr(ours.set_params(scoring=None).fit(X, Y), "feature_names_in_")
    named = both(
        lambda svc: make_pipeline(StandardScaler(), svc),
        {},
        scoring=lambda p, *_: len(p[-1].feature_names_in_),
    )
    with sklearn.config_context(transform_output="pandas"):
        assert named[0].set_params(n_jobs=2).fit(NUMBERS, Y).best_score_ == 3


@pytest.mark.parametrize("scoring", ["f1_macro", "matthews_corrcoef"])
def test_sample_weights_count_in_fits_and_scores(scoring):
    search = SVMSearchCV(SVC(**OPTIONS), {}, scoring=scoring, cv=3).fit(X, Y, sample_weight=WEIGHTS)
    scorer, expected = sklearn.metrics.get_scorer(scoring), []
    for train, test in StratifiedKFold(3).split(X, Y):
        svc = libsvm.SVC(**OPTIONS).fit(X[train], Y[train], WEIGHTS[train])
        expected.append(scorer(svc, X[test], Y[test], sample_weight=WEIGHTS[test]))
    assert search.best_score_ == pytest.approx(np.mean(expected))
    np.testing.assert_array_equal(search.predict(X), libsvm.SVC(**OPTIONS).fit(X, Y, WEIGHTS).predict(X))


def test_a_weight_is_so_many_copies_in_scaling_gamma_and_balance():
    def margins(svc, *_):
        return svc.decision_function(X).std()

    counts, svc = np.arange(len(Y)) % 3, SVC(scaling="range", class_weight="balanced", tol=1e-7)
    search = SVMSearchCV(svc, {}, scoring=margins, cv=[(np.arange(120), np.arange(120, 180))])
    copies = np.repeat(np.arange(120), counts[:120])
    expected = margins(clone(svc).fit(X[copies], Y[copies]))
    assert search.fit(X, Y, sample_weight=counts).best_score_ == pytest.approx(expected, 1e-4)


def test_keywords_go_to_the_steps_that_they_name():
    searches = both(lambda svc: make_pipeline(StandardScaler(), svc), {"svc__C": [0.3, 3]})
    assert_alike(searches, X, svc__sample_weight=WEIGHTS, standardscaler__sample_weight=WEIGHTS[::-1])
    with pytest.raises(InputError, match="go in as svc__sample_weight"):
        searches[0].fit(X, Y, sample_weight=WEIGHTS)
    with pytest.raises(InputError, match="sample_weight must have the shape"):
        searches[0].fit(X, Y, svc__sample_weight=WEIGHTS[1:])


def test_routed_groups_and_weights():
    def build(svc):
        scaler = StandardScaler().set_fit_request(sample_weight=False)
        return make_pipeline(scaler, svc.set_fit_request(sample_weight="cost"))

    params = {"groups": GROUPS, "cost": WEIGHTS, "sample_weight": WEIGHTS[::-1]}
    with sklearn.config_context(enable_metadata_routing=True):
        scorer = make_scorer(f1_score, average="macro").set_score_request(sample_weight=True)
        searches = both(build, {"svc__C": [0.3, 3]}, cv=GroupKFold(3), scoring=scorer)
        assert_alike(searches, X, **params)
        ours, theirs = (cross_validate(each, X, Y, cv=GroupKFold(2), params=params) for each in searches)
        weighed = SVC(**OPTIONS).set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        plain = SVMSearchCV(weighed, {}, cv=2).fit(X, Y, sample_weight=WEIGHTS)
        expected = cross_val_score(weighed, X, Y, cv=2, params={"sample_weight": WEIGHTS})
        assert plain.best_score_ == pytest.approx(expected.mean())
        by_number = SVMSearchCV(SVC(), {}, cv=2).set_fit_request(groups=True)
        nested = cross_validate(by_number, X, Y, cv=GroupKFold(2), params={"groups": GROUPS})
    np.testing.assert_allclose(ours["test_score"], theirs["test_score"])
    expected = nested_cv(by_number, X, Y, cv=GroupKFold(2), groups=GROUPS).scores
    np.testing.assert_allclose(nested["test_score"], expected)


def test_scores_of_probabilities_are_those_of_plain_fits():
    svc = SVC(probability=True, scaling="standard", **OPTIONS)
    search = SVMSearchCV(svc, {"C": [2]}, scoring="neg_log_loss", cv=2).fit(X, Y)
    expected = cross_val_score(svc.set_params(C=2), X, Y, scoring="neg_log_loss", cv=2).mean()
    assert search.best_score_ == pytest.approx(expected, 1e-4)
    np.testing.assert_array_equal(search.predict_proba(X), svc.fit(X, Y).predict_proba(X))
    assert not hasattr(SVMSearchCV(SVC(), {}), "predict_proba")


def test_a_callable_refit_picks_the_winner():
    rows, labels = blobs(120)
    space, worst = {"C": [1e-3, 1, 10]}, lambda results: results["mean_test_score"].argmin()
    ours = SVMSearchCV(SVC(), space, refit=worst).fit(rows, labels)
    theirs = GridSearchCV(libsvm.SVC(), space, refit=worst).fit(rows, labels)
    assert ours.best_params_ == theirs.best_params_ == {"C": ours.best_estimator_.C} == {"C": 1e-3}
    with pytest.raises(InputError, match="the index that refit returns"):
        SVMSearchCV(SVC(), space, refit=lambda _: 3).fit(rows, labels)
