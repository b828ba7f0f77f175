"""`info`."""

import json
import platform
from importlib.util import find_spec

import ecgfast
from ecgfast import _core
from ecgfast._base.errors import MissingDataError
from ecgfast._base.threads import thread_count
from ecgfast.cli._app import Data, Json, app, out


@app.command()
def info(data: Data = None, as_json: Json = False) -> None:
    """The version, the SIMD path, the SVM backends and the databases on this machine."""
    from ecgfast.datasets import data_folder
    from ecgfast.datasets._shared import database_folder
    from ecgfast.datasets.databases import DATABASES
    from ecgfast.svm import thundersvm_status

    def is_present(name: str) -> bool:
        try:
            return database_folder(name, data).is_dir()
        except MissingDataError:
            return False

    facts = {
        "version": ecgfast.__version__,
        "python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
        "cores": thread_count(-1),
        "simd": _core.SIMD_PATH,
        "simd_available": _core.SIMD_PATHS,
        "thundersvm": thundersvm_status().reason,
        "dask": "installed" if find_spec("distributed") else "not installed (extra: cluster)",
        "data_folder": str(data_folder(data)),
        "databases": [name for name in DATABASES if is_present(name)],
    }
    if as_json:
        print(json.dumps(facts, indent=1))
        return
    for name, fact in facts.items():
        text = (", ".join(fact) or "none") if isinstance(fact, list) else fact
        out.print(f"{name.replace('_', ' '):<16}{text}", soft_wrap=True)
