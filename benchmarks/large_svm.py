"""The SVM's long benchmarks, which `make bench` leaves out: large_svm.py PART...

Times are CPU seconds on one thread, except in `threads` and `swarm`, which want two idle cores. Rows are
drawn at random from all records, so scores are for new beats of known patients.
"""

import resource
import sys
import time
from functools import partial
from unittest.mock import patch

import numpy as np
from beat_windows import beat_windows, with_records
from scipy.stats import loguniform
from sklearn import svm as libsvm
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.metrics import f1_score
from sklearn.model_selection import (
    GridSearchCV,
    HalvingRandomSearchCV,
    ParameterSampler,
    StratifiedGroupKFold,
    StratifiedKFold,
    cross_val_score,
)
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from ecgfast.search import (
    CuckooSearch,
    GeneticSearch,
    Log2Range,
    Strategy,
    SVMSearchCV,
    SwarmSearch,
    _samples,
)
from ecgfast.svm import SVC

POINT = {"C": 30, "gamma": 0.05}
# The defaults of `ecgfast search`.
SPACE = {"C": Log2Range(-5, 15, 2), "gamma": Log2Range(-15, 3, 2)}
FOLDS = StratifiedKFold(5, shuffle=True, random_state=0)
THREE_FOLDS = StratifiedKFold(3, shuffle=True, random_state=0)
MEMORY_MB = 2048
GRID_POINTS = 10  # the fewest in one call of the peer, so that its own setup does not count

say = partial(print, flush=True)


def timed(function, *arguments, clock=time.process_time):
    began = clock()
    result = function(*arguments)
    return clock() - began, result


def beats(n_rows):
    """Training rows and labels, then all the others."""
    X, y = beat_windows()
    return X[:n_rows], y[:n_rows], X[n_rows:], y[n_rows:]


def peer(**options):
    return make_pipeline(StandardScaler(), libsvm.SVC(**options))


def growth():
    """One fit, and one candidate of a sweep, on ten times the rows."""
    search = SVMSearchCV(SVC(scaling="standard", **POINT), {}, cv=FOLDS, refit=False)
    for name, estimator in ("fit", SVC(scaling="standard", **POINT)), ("sweep of five folds", search):
        sizes = (10_000, 30_000, 50_000, 70_000, 100_000) if name == "fit" else (10_000, 100_000)
        seconds = {n: min(timed(estimator.fit, *beats(n)[:2])[0] for _ in range(2)) for n in sizes}
        say(name, *(f"{n:,}: {s:.2f} s;" for n, s in seconds.items()))
        say(f"  growth {seconds[100_000] / seconds[10_000]:.0f}×")


def libsvm_fit():
    X, y, others, _ = beats(100_000)
    ours, svc = timed(SVC(scaling="standard", **POINT).fit, X, y)
    theirs, pipeline = timed(peer(cache_size=svc.cache_size, **POINT).fit, X, y)
    svc.decision_function_shape = pipeline[-1].decision_function_shape = "ovo"
    same = np.mean(svc.predict(others) == pipeline.predict(others))
    apart = np.abs(svc.decision_function(others) - pipeline.decision_function(others)).max()
    say(f"100,000 rows: {ours:.1f} s, libsvm {theirs:.0f} s, {theirs / ours:.0f}×")
    say(f"  of {len(others):,} others, {same:.2%} get the same label; margins are within {apart:.4f}")
    assert same > 0.999


def peak_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def memory():
    """Run it in a process of its own."""
    X, y = beat_windows("mitdb", "svdb")
    seconds, svc = timed(SVC(scaling="standard", **POINT).fit, X, y)
    say(f"{len(X):,} rows: {seconds:.0f} s, {peak_mb():.0f} MB at the peak, {len(svc.support_):,} vectors")
    assert svc.converged_
    search = SVMSearchCV(SVC(scaling="standard", **POINT), {}, cv=FOLDS, refit=False)
    say(f"  then a sweep of five folds: {timed(search.fit, X, y)[0]:.0f} s, {peak_mb():.0f} MB at the peak")


def threads():
    X, y, *_ = beats(100_000)
    seconds, fits = {1: [], 2: []}, {}
    for n_jobs in (1, 2, 1, 2):
        svc = SVC(scaling="standard", n_jobs=n_jobs, **POINT)
        spent, fits[n_jobs] = timed(svc.fit, X, y == "N", clock=time.perf_counter)
        seconds[n_jobs].append(spent)
    one, two = map(min, seconds.values())
    say(f"two classes, 100,000 rows: {one:.1f} s on one thread, {two:.1f} s on two, {one / two:.2f}×")
    assert np.array_equal(fits[1].dual_coef_, fits[2].dual_coef_)


def kept_columns(X, mask):
    return X[:, mask]


class InTurns(Strategy):
    """Between a strategy's generations, GridSearchCV runs the first fold of every `stride`th candidate."""

    def __init__(self, strategy, stride, X, y):
        self.strategy, self.stride, self.X, self.y = strategy, stride, X, y

    def __deepcopy__(self, _):  # a search copies its strategy, but the tallies are wanted back
        return self

    def start(self, space, random):
        self.strategy.start(space, random)
        self.seen, self.waiting, self.scores, self.seconds = set(), [], [], 0

    def tell(self, scores):
        self.strategy.tell(scores)

    def ask(self):
        candidates = self.strategy.ask()
        if len(self.waiting) >= (GRID_POINTS if len(candidates) else 1):
            self.run_peer()
        for each in candidates:
            if (key := (each["C"], each["gamma"], each["feature_mask"].tobytes())) not in self.seen:
                self.waiting += [each] * (len(self.seen) % self.stride == self.stride // 2)
                self.seen.add(key)
        return candidates

    def run_peer(self):
        masked = Pipeline([("mask", FunctionTransformer(kept_columns)), *peer(cache_size=MEMORY_MB).steps])
        grid = [
            {
                "mask__kw_args": [{"mask": each["feature_mask"]}],
                "svc__C": [each["C"]],
                "svc__gamma": [each["gamma"]],
            }
            for each in self.waiting
        ]
        search = GridSearchCV(masked, grid, cv=[next(FOLDS.split(self.X, self.y))], refit=False)
        self.seconds += timed(search.fit, self.X, self.y)[0]
        self.scores += search.cv_results_["split0_test_score"].tolist()
        self.waiting = []


def selection(n_rows, generations, stride):
    """Whole searches that select features, in turns with the peer, since a shared machine's speed drifts."""
    X, y, *_ = beats(n_rows)
    for kind in (GeneticSearch, SwarmSearch, CuckooSearch):
        rival = InTurns(kind(generations=generations) if generations else kind(), stride, X, y)
        search = SVMSearchCV(
            SVC(scaling="standard"), SPACE, strategy=rival, select_features=True, cv=FOLDS, refit=False
        )
        seconds, results = timed(search.fit, X, y)[0] - rival.seconds, search.cv_results_
        shares, chosen = (
            results["mean_fit_time"] + results["mean_score_time"],
            slice(stride // 2, None, stride),
        )
        ours, count = seconds * shares[chosen].sum() / shares.sum() / FOLDS.n_splits, len(rival.scores)
        apart = np.abs(rival.scores - results["split0_test_score"][chosen]).max()
        say(
            f"{kind.__name__}, {n_rows:,} rows, {len(shares):,} candidates in {seconds:.0f} s, "
            f"{count} compared: {ours / count * 1e3:.2f} ms a fit, "
            f"scikit-learn {rival.seconds / count * 1e3:.0f} ms, "
            f"{rival.seconds / ours:.1f}×; scores differ by {apart:.4f} at most"
        )
        assert apart <= max(0.003, 1.01 * FOLDS.n_splits / n_rows)  # or by one test row


def optuna_search(X, y, spread, folds):
    """100 trials of its default sampler, pruned by successive halving on a sixteenth and a quarter."""
    import optuna

    def objective(trial):
        point = {
            name: trial.suggest_float(name, *values.support(), log=True) for name, values in spread.items()
        }
        for sixteenths in (1, 4, 16):
            rows = slice(len(X) * sixteenths // 16)
            scores = cross_val_score(
                peer(cache_size=MEMORY_MB, **point), X[rows], y[rows], scoring="f1_macro", cv=folds
            )
            trial.report(scores.mean(), sixteenths)
            if sixteenths < 16 and trial.should_prune():
                raise optuna.TrialPruned
        return scores.mean()

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    pruner = optuna.pruners.SuccessiveHalvingPruner(min_resource=1, reduction_factor=4)
    study = optuna.create_study(
        direction="maximize", sampler=optuna.samplers.TPESampler(seed=0), pruner=pruner
    )
    study.optimize(objective, n_trials=100)
    return peer(cache_size=MEMORY_MB, **study.best_params).fit(X, y)


def subsample(with_peers):
    """200 random candidates on 30,000 rows, with the refit. Each winner is tested on all the other beats."""
    X, y, others, truth = beats(30_000)
    spread = {"C": loguniform(0.1, 1e3), "gamma": loguniform(1e-3, 0.5)}
    options = {"scoring": "f1_macro", "cv": THREE_FOLDS}
    grid = [{k: [v] for k, v in each.items()} for each in ParameterSampler(spread, 200, random_state=0)]
    ours = partial(SVMSearchCV, SVC(scaling="standard"), grid, **options)
    steps = {f"svc__{name}": values for name, values in spread.items()}
    halving = HalvingRandomSearchCV(
        peer(cache_size=MEMORY_MB),
        steps,
        n_candidates=200,
        min_resources="exhaust",
        random_state=0,
        **options,
    )
    contenders = {f"auto, seed {seed}": ours(subsample="auto", random_state=seed).fit for seed in range(5)}
    if with_peers:
        contenders |= {"all rows": ours().fit, "HalvingRandomSearchCV": halving.fit}
        contenders["Optuna"] = partial(optuna_search, spread=spread, folds=options["cv"])
    for name, fit in contenders.items():
        seconds, winner = timed(fit, X, y)
        score = f1_score(truth, winner.predict(others), average="macro")
        say(f"{name}: {seconds:.1f} s, test macro-F1 {score:.4f}", getattr(winner, "best_params_", ""))


def strategies(select_features):
    """Ten generations on 16,000 rows, on all of them and sampled. Winners are tested on the other beats."""
    X, y, others, truth = beats(16_000)
    options = {"scoring": "f1_macro", "cv": THREE_FOLDS, "select_features": select_features}
    for kind in (GeneticSearch, SwarmSearch, CuckooSearch):
        for how, seed in [(None, 0), *(("auto", seed) for seed in range(5))]:
            search = SVMSearchCV(SVC(scaling="standard"), SPACE, strategy=kind(generations=10), **options)
            seconds, _ = timed(search.set_params(subsample=how, random_state=seed).fit, X, y)
            score = f1_score(truth, search.predict(others), average="macro")
            say(
                f"{kind.__name__}, subsample={how}, seed {seed}: {seconds:.1f} s, test macro-F1 {score:.4f};",
                f"C {search.best_params_['C']:.3g}, gamma {search.best_params_['gamma']:.3g},",
                f"{search.best_estimator_.model_.feature_mask.sum()} features",
            )


def groups():
    """Folds by record: what the full search thinks of the winners of samples, drawn in either way."""
    X, y, records = (part[:16_000] for part in with_records())
    space = {"C": [0.125, 1, 8, 64, 512], "gamma": (2.0 ** np.arange(-12, 0)).tolist()}
    options = {"scoring": "f1_macro", "cv": StratifiedGroupKFold(3), "refit": False}
    search = partial(SVMSearchCV, SVC(scaling="standard"), space, **options)
    full = search().fit(X, y, records).cv_results_
    say(f"all rows: {full['mean_test_score'].max():.4f} as picked")
    for name, fewest in ("each record thinned", _samples.FEWEST_GROUPS), ("whole records", 0):
        with patch.object(_samples, "FEWEST_GROUPS", fewest):
            runs = [
                timed(search(subsample="auto", random_state=seed).fit, X, y, records) for seed in range(10)
            ]
        losses = [full["mean_test_score"].max() - run.best_score_ for _, run in runs]
        seconds = np.mean([spent for spent, _ in runs])
        say(f"{name}: {seconds:.1f} s; loses {np.mean(losses):.4f} on average, {max(losses):.4f} at worst")


def swarm():
    """The command's default swarm, with feature selection, on 100,000 rows and two cores."""
    X, y, others, truth = beats(100_000)
    search = SVMSearchCV(
        SVC(scaling="standard"),
        SPACE,
        strategy="pso",
        select_features=True,
        cv=FOLDS,
        n_jobs=2,
        subsample="auto",
    )
    cpu, (wall, _) = timed(partial(timed, clock=time.perf_counter), search.fit, X, y)
    sizes, counts = np.unique(search.cv_results_["n_rows"], return_counts=True)
    say(
        f"{wall:.0f} s ({cpu:.0f} CPU s); candidates by rows:",
        dict(zip(sizes.tolist(), counts.tolist(), strict=True)),
    )
    say(f"  accuracy {search.best_score_:.4f} as picked, {search.score(others, truth):.4f} on the others")
    say(f"  {search.best_estimator_.model_}, C {search.best_params_['C']:.3g}")


PARTS = {
    "growth": growth,
    "libsvm": libsvm_fit,
    "memory": memory,
    "threads": threads,
    "selection-1000": partial(selection, 1000, None, 11),
    "selection-3000": partial(selection, 3000, 30, 11),
    "selection-10000": partial(selection, 10_000, 10, 7),
    "subsample": partial(subsample, True),
    "subsample-alone": partial(subsample, False),
    "strategies": partial(strategies, False),
    "strategies-selection": partial(strategies, True),
    "groups": groups,
    "swarm": swarm,
}

if __name__ == "__main__":
    if not sys.argv[1:] or set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"name one or more of: {' '.join(PARTS)}")
    for part in sys.argv[1:]:
        PARTS[part]()
