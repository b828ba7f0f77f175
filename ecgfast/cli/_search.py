"""`search`: tune an SVM on a table of features."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from ecgfast._base.errors import InputError
from ecgfast.cli._app import Jobs, Json, Results, Seed, app, err
from ecgfast.cli._show import show
from ecgfast.search._shared import STRATEGIES, named_strategy

VALUES = "A list such as 1,10,100, or exponents of two as LOW:HIGH or LOW:HIGH:STEP."


def _space(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="What to search")


def _method(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="How to search")


def _machine(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Where to run")


@app.command()
def search(
    table: Annotated[Path, typer.Argument(help="A CSV or NPZ file of features, with a label for each row.")],
    output: Results = Path("results"),
    label: Annotated[str | None, typer.Option(help="The column of labels, by name or number.")] = None,
    group: Annotated[
        str | None, typer.Option(help="A column, such as the patient, that folds keep whole.")
    ] = None,
    c: Annotated[str, _space(VALUES, "--C", "--c")] = "-5:15:2",
    gamma: Annotated[str, _space(VALUES)] = "-15:3:2",
    kernel: Annotated[str, _space("One or more of rbf, linear, poly, sigmoid, mexican_hat.")] = "rbf",
    degree: Annotated[str, _space("Degrees of the polynomial kernel, such as 2,3,4.")] = "3",
    class_weight: Annotated[list[str] | None, _space("'balanced', or LABEL=VALUES for each class.")] = None,
    select_features: Annotated[
        bool, _space("Also search which features to keep.", "--select-features")
    ] = False,
    scaling: Annotated[str, _space("standard, range or none; fitted inside each fold.")] = "standard",
    multiclass: Annotated[str, _space("ovo (one-against-one) or ovr (one-against-all).")] = "ovo",
    strategy: Annotated[str, _method(f"One of {', '.join(STRATEGIES)}.")] = "grid",
    population: Annotated[int | None, _method("Individuals, particles or nests.")] = None,
    generations: Annotated[int | None, _method("The most generations; 1 keeps a grid from widening.")] = None,
    folds: Annotated[int, _method("Stratified, shuffled folds.")] = 5,
    scoring: Annotated[str, _method("A scikit-learn scorer, such as f1_macro.")] = "accuracy",
    patience: Annotated[int | None, _method("Stop after this many generations without a gain.")] = None,
    time_budget: Annotated[float | None, _method("Stop after this many seconds.")] = None,
    racing: Annotated[bool, _method("Drop hopeless candidates after the first folds.")] = False,
    subsample: Annotated[
        str | None, _method("'auto' scores most candidates on a sample of the rows, and the best on all.")
    ] = None,
    nested: Annotated[int | None, _method("Outer folds of a nested, unbiased score.")] = None,
    max_iter: Annotated[int | None, _method("The cap on the solver's steps for each machine.")] = None,
    backend: Annotated[str, _machine("auto, native or thundersvm.")] = "auto",
    memory_mb: Annotated[float, _machine("The memory budget of each process.")] = 2048,
    scheduler: Annotated[str | None, _machine("The address of a Dask scheduler.")] = None,
    checkpoint: Annotated[Path | None, _machine("A checkpoint file to resume from, and to keep.")] = None,
    jobs: Jobs = -1,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Tune an SVM on a table of features. If it is interrupted, the same command resumes it."""
    from ecgfast.io._shared import read_features
    from ecgfast.search import SVMSearchCV
    from ecgfast.studies import table_search as study
    from ecgfast.svm import SVC

    data = read_features(table, label=label, group=group)
    for note in data.notes:
        err.print(f"note: {note}", soft_wrap=True)
    scaler = None if scaling == "none" else scaling
    sweep = SVMSearchCV(
        SVC(scaling=scaler, multiclass=multiclass, max_iter=max_iter, backend=backend),
        study.parse_space(c, gamma, kernel, degree, class_weight or [], data.labels),
        strategy=named_strategy(strategy, population, generations),
        select_features=select_features,
        scoring=scoring,
        cv=study.shuffled_folds(folds, data, seed),
        n_jobs=jobs,
        random_state=seed,
        patience=patience,
        time_budget=time_budget,
        racing=racing,
        subsample=subsample,
        memory_mb=memory_mb,
        checkpoint=checkpoint,
        progress=err.is_terminal,
    )
    outer = None if nested is None else study.shuffled_folds(nested, data, seed)
    try:
        with _connection(scheduler) as client:
            findings = study.search_table(sweep.set_params(client=client), data, output, outer)
    except KeyboardInterrupt:
        err.print("interrupted; the same command resumes the search")
        raise
    show(findings, as_json)
    err.print(f"wrote the model, tables and plots to {output}", soft_wrap=True)


@contextmanager
def _connection(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client

        client = Client(address, set_as_default=False)
    except ImportError as error:
        raise InputError("--scheduler needs Dask; run pip install 'ecgfast[cluster]'") from error
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}; check the address ({error})") from error
    with client:
        yield client
